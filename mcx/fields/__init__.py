"""Gaussian processes and random fields: simulation at points and on grids, kriging, and Karhunen-Loève expansions.

Start from a covariance function such as `Matern`, and make a `GaussianField` or a `LogNormalField` from it.

An array of points has shape (n,) on a line, and (n, d) in d dimensions. Your own mean and covariance functions receive
points in the same form as you gave them.
"""

from mcx.fields._at_points import AtPoints
from mcx.fields._covariance import Covariance
from mcx.fields._covariances import Brownian, Exponential, Gaussian, Matern, Nugget, Stationary
from mcx.fields._field import GaussianField, LogNormalField
from mcx.fields._karhunen_loeve import KarhunenLoeve
from mcx.fields._on_grid import OnGrid

__all__ = [
    "AtPoints",
    "Brownian",
    "Covariance",
    "Exponential",
    "Gaussian",
    "GaussianField",
    "KarhunenLoeve",
    "LogNormalField",
    "Matern",
    "Nugget",
    "OnGrid",
    "Stationary",
]
