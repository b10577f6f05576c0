"""The search for the typical set, which comes before any chain moves.

1. `bounds` finds the bounds of single coordinates, which a change of variables then removes.
2. `climb` goes uphill from a start, and fits a normal approximation on the way. It uses the measurements in `surface`.
3. `modes` climbs again from other starts, and keeps the modes that are separate and not negligible.

Nothing that it finds is trusted. It only gives the warm-up its first proposal or metric, and the chains their starts.
"""
