"""Sequential Monte Carlo.

1. `prior` gives any distribution coordinates in which it has a density.
2. `tempering` carries particles from the prior to the posterior, and so finds the modes.
3. `front` climbs from some of the particles, in case a mode was lost on the way. It then runs the learnt transition
   from the last particles, whose jumps between the modes give those their weights.
4. `evidence` estimates the marginal likelihood from those draws, and checks it against the tempering's own estimate.
"""
