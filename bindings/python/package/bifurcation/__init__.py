"""Rates of rare events from any simulation engine, with error bars.

`rate` takes an `Engine` of your own, or one from `bifurcation.openmm` or `bifurcation.ase`, and `rate_matrix` one
for each of several states. `probability` takes a function of normal random numbers.
"""

from . import scores
from ._black_box import probability
from ._core import Error, Umbrella, __version__
from ._engine import Engine
from ._frame import Frame
from ._passage import rate
from ._rate_matrix import RateMatrix, rate_matrix
from ._records import Level, Path, ProfilePoint, Route, Start
from ._results import ProbabilityResult, RateResult
from ._scheme import Product, Well

__all__ = [
    "Engine",
    "Error",
    "Frame",
    "Level",
    "Path",
    "ProbabilityResult",
    "Product",
    "ProfilePoint",
    "RateMatrix",
    "RateResult",
    "Route",
    "Start",
    "Umbrella",
    "Well",
    "__version__",
    "probability",
    "rate",
    "rate_matrix",
    "scores",
]
