"""The parts of `mcx.probability`. All of them work on normal scores: d independent standard normals.

| module | job |
| --- | --- |
| `limit_state` | The model, which maps scores to inputs and gives each point's *margin*, g less the threshold. |
| `probe` | The limit state as exploration sees it, with a budget. |
| `subset` | Subset simulation, which follows g down to the event, and the Markov chains that it runs. |
| `design_points`, `regions` | The search for the most likely point of each separate region of the event. |
| `basins` | The search for islands, which lie at local minima of g. |
| `narrow` | The fitting of narrow regions, and the search for one around the origin. |
| `audit` | The checks that the mixture has lost no region that was found. |
| `mixture`, `fitting`, `cross_entropy` | The Gaussian mixture for importance sampling, and its fitting. |
| `planning` | The order of those steps, and the choice between importance sampling and splitting. |
| `design` | The design, which makes the fresh draws that the estimate comes from. |
"""
