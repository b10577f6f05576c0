"""What the tables of ``python -m mcx accuracy`` share: their rows, and how a line of one is laid out."""

import importlib.util
import math
from collections.abc import Iterable
from typing import TypedDict


class Score(TypedDict, total=False):
    """How one method did on one problem, as it stands in the JSON output."""

    error: float  # The root mean square of the relative error. For the evidence, it is that of the logarithm's error.
    evaluations: float  # The mean number in a run.
    covered: float  # The share of mcx's runs whose 95% interval held the truth.
    warned: float  # The share of runs that gave a warning, or that failed a peer's own check.
    runs: int  # The number of runs, which for a slow MCMC peer is fewer than were asked for.
    seconds: float  # The mean time of a run.
    ess_per_1000: float  # The least bulk ESS of a coordinate for 1,000 evaluations, as a median over the runs,
    ess_per_second: float  # and the same for a second.
    mean_error: float  # The largest error of a mean in any run, in standard deviations of the posterior.
    sd_error: float  # The largest relative error of a standard deviation in any run.
    weight_error: float  # The largest error of a mode's weight in any run.


class Row(TypedDict):
    name: str
    scores: dict[str, Score]


def is_installed(package: str) -> bool:
    return importlib.util.find_spec(package) is not None


def text_line(name: str, texts: Iterable[str]) -> str:
    return f"{name:32}{''.join(f'{text:>12}' for text in texts)}"


def number_line(name: str, cells: Iterable[tuple[float, str]]) -> str:
    """Lay out numbers, each with its format. A NaN stands for one that was not measured."""
    return text_line(name, ("-" if math.isnan(value) else format(value, spec) for value, spec in cells))
