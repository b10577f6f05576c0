"""Adaptive integration: learn a change of variables, then estimate through it by randomised quasi-Monte Carlo."""
