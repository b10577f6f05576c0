"""The transition that uses a gradient: Hamiltonian Monte Carlo, with its `metric` and its `warm_up`."""
