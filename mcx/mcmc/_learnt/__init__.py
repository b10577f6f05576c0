"""The transition that needs no gradient: a proposal that is learnt from the chains' own draws, and local moves.

The proposal is a `mixture` of normalising flows. `fitting` chooses each flow among several that `layers` and
`regression` fit, `polishing` refines it, and `clusters` finds the groups of draws that deserve one each. `moves` shares
the steps among the kinds of move, and `warm_up` repeats all that until more learning would cost more than it saves.
"""
