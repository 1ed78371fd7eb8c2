"""What a run has found."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from . import _checks, _units
from ._core import Error
from ._frame import Array
from ._passage_sampler import PassageSampler
from ._products import Name
from ._records import Level, Path, ProfilePoint, Route, Start
from ._run import Run
from ._scheme import Product, Well, describe_products, describe_wells
from ._text import estimate, exponential, rounded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ENDINGS = {
    "done": "the goal is met",
    "budget": "the budget is spent",
    "stopped": "stopped before the goal",
    "stalled": "stalled",
    "unsettled": "more repeats would not help",
}
FALLBACKS = {
    "few_trips": "the umbrella seldom carried the system to the top and back",
    "few_transitions": "few shots from the top joined A and B, so the score is poor",
    "lingering": "a shot stayed for long between A and B",
    "not_rare": "transitions take up much of the time",
    "not_balanced": "the states under the umbrella were not shown to be in equilibrium",
    "features": "the features gave a better score, or showed another route",
    "velocities": "the score, A or B depends on the velocities",
}


@dataclass(frozen=True, repr=False)
class _Result:
    status: Literal["done", "budget", "stopped", "stalled", "unsettled"]
    reliable: bool
    """Whether there are no warnings. Do not use a result that is not reliable."""
    warnings: list[str]
    p: float
    ln_p: float
    rel_error: float
    """The standard error of the log of the answer."""
    ln_ci95: tuple[float, float]
    """The 95% interval of that log."""
    repeats: int
    _run: Run[Any] | None = field(compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_run": None}

    def _live_run(self) -> Run[Any]:
        if self._run is None:
            raise Error("a result that was pickled or copied has only its figures; use a checkpoint to go on")
        return self._run

    def _describe(self, name: str, ln: float, details: list[str], work: str) -> str:
        low, high = map(exponential, self.ln_ci95)
        verdict = "reliable" if self.reliable else "NOT RELIABLE"
        lines = [f"{name} {estimate(ln, self.rel_error)} (95%: {low} to {high}), {verdict}", *details]
        lines += [f"{self.repeats} repeat{'s' * (self.repeats != 1)} and {work}; {ENDINGS[self.status]}"]
        return "\n  ".join(lines + [f"warning: {warning}" for warning in self.warnings])


@dataclass(frozen=True, repr=False)
class RateResult(_Result):
    """The rate is in the engine's unit of time. It is `flux` times `p`, the chance that an excursion ends in B."""

    rate: float
    ln_rate: float
    mean_time: float
    flux: float
    duration: float
    """The mean time from a transition's last state in A to its first in B."""
    duration_error: float
    legs: int
    forecast_legs: int
    """The legs that the goal will have taken; 0 until the pilot has an estimate."""
    shots: Literal["auto", "forward", "two_way", "reactive_flux"]
    fallback: str | None
    """Why a run that tried reactive flux uses other shots."""
    levels: list[Level]
    profile: list[ProfilePoint]
    """The free energy and the committor along the score, from reactive flux."""
    score_quality: float
    """The share of reactive flux's shots from the top that joined A and B: a half or more for a perfect score."""
    score_quality_error: float
    rate_back: float
    """From B to A, if it was asked for. It is 0 if there is none, as when B has no bottom."""
    rate_back_rel_error: float
    watched_time: float
    """The longest unbroken run of plain dynamics. A mode of A that is slower cannot be seen."""
    arrivals: int
    """How often plain dynamics have reached B."""
    is_brute_force: bool
    """Whether the event is not rare, so that the repeats are plain dynamics alone."""
    routes: list[Route]
    starts: list[Start]
    """The rate from each, if several were given."""
    is_learned: bool
    """Whether the levels are set on a score made from the features."""
    importance: list[float]
    """How much each feature matters to the learned score. The engine's own score has the rest of 1."""
    choices: dict[str, Any] = field(default_factory=dict)
    """What the engine measured for itself, such as an adapter's `a` and `steps`."""
    wells: list[Well] = field(default_factory=list)
    """A, and then the wells between A and B by rising score; or none, if there is none between."""
    well_rates: Array = field(default_factory=lambda: np.zeros((0, 0)), compare=False)
    """The generator among the wells and B, which is last: [i, j] is the rate from i to j, and each row sums to 0."""
    well_rel_errors: Array = field(default_factory=lambda: np.zeros((0, 0)), compare=False)
    limiting_well: int | None = None
    """The one whose step to the next, or to B, limits the rate the most."""
    products: dict[Name, Product] = field(default_factory=dict)
    """Those that were reached, by the engine's names, with the commonest first."""

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"wells": [replace(well, state=None) for well in self.wells]}

    def __repr__(self) -> str:
        shots = (
            f" with {self.shots.replace('_', '-')} shots" if self.repeats and not self.is_brute_force else ""
        )
        return self._describe("rate", self.ln_rate, list(self._details()), f"{self.legs:,} legs{shots}")

    def _details(self) -> Iterator[str]:
        if self.rate_back:
            yield f"rate back {estimate(math.log(self.rate_back), self.rate_back_rel_error)}"
        if self.duration:
            factors = f"flux {self.flux:.3g}, crossing probability {exponential(self.ln_p)}"
            yield f"{factors}; a transition takes {self.duration:.3g}"
        yield from describe_wells(self.wells, self.well_rates, self.well_rel_errors, self.limiting_well)
        yield from describe_products(self.products)
        if self.profile and self.score_quality:
            yield f"{self.score_quality:.0%} of the shots from the top join A and B"
        if self.watched_time:
            yield f"A was watched for {self.watched_time:.3g}; a slower mode cannot be seen"
        if self.choices:
            yield "the engine chose " + ", ".join(
                f"{name}={value:.6g}" for name, value in self.choices.items()
            )
        if self.is_brute_force:
            yield f"the event is not rare, and was counted by brute force: {self.arrivals:,} arrivals"
        elif self.fallback:
            yield f"reactive flux was given up: {FALLBACKS.get(self.fallback, self.fallback)}"
        if any(self.importance):
            yield f"the score is learned, and the features matter by {rounded(self.importance)}"
        for route in self.routes if len(self.routes) > 1 else []:
            yield f"{route.share:.0%} goes by the route through {rounded(route.landmark)}"
        if self.starts:
            yield "the starts give " + ", ".join(
                estimate(each.ln_rate, each.rel_error) for each in self.starts
            )

    def resume(
        self,
        rel_error: float | None = None,
        *,
        max_legs: float | None = None,
        max_seconds: float | None = None,
        executor: Executor | None = None,
    ) -> "RateResult":
        """Goes on with the run, and returns a new result. The goal stays unless given, as does an unspent budget."""
        run: Run[RateResult] = self._live_run()
        return run.solve(rel_error, _checks.optional_count("max_legs", max_legs), max_seconds, executor)

    def evaluate(self, score: float, features: Iterable[float]) -> float:
        """The score that the levels are set on, for a state with the engine's `score` and these `features`."""
        return cast(PassageSampler, self._live_run().sampler).core.evaluate(score, list(features))

    def free_energy(self, score: float) -> float:
        """In k_B T, between the points of the `profile`."""
        return _between(score, {point.score: point.free_energy for point in self._profile()})

    def committor(self, score: float) -> float:
        """The chance of B before A from states with this score, between the points of the `profile` that have shots."""
        return _between(score, {point.score: point.committor for point in self._profile() if point.shots})

    def _profile(self) -> list[ProfilePoint]:
        if not self.profile:
            raise Error(
                "the free energy and the committor need finished repeats of reactive flux, and this has none"
            )
        return self.profile

    @property
    def transition_states(self) -> list[Any]:
        """A few of the engine's states from which a shot of reactive flux joined A and B. They change as the run goes on."""
        run = self._live_run()
        return cast(PassageSampler, run.sampler).transition_states(run.lines)

    def paths(self, count: int = 1, product: Name | None = None) -> list[Path]:
        """Independent transition paths. Each takes a few shots, or a quarter of a repeat, and is kept for later calls.

        With one of the `products`, they all end in that. A path leaves out any stay in a well, and no time passes there.
        The engine is left in B, at the end of the last path.
        """
        return cast(PassageSampler, self._live_run().sampler).paths(_checks.count("count", count), product)

    def plot_crossing(self, ax: "Axes | None" = None) -> "Axes":
        """Plots the probability that an excursion passes a score, with its standard error."""
        from . import _plots

        return _plots.crossing(self.levels, ax)

    def plot_profile(self, ax: "Axes | None" = None) -> "Axes":
        """Plots the free energy against the score, and the committor on a second axis, with their standard errors."""
        from . import _plots

        return _plots.profile(self._profile(), ax)

    def plot_paths(
        self,
        count: int = 5,
        x: Callable[[Any], float] | None = None,
        y: Callable[[Any], float] | None = None,
        *,
        period: float | None = None,
        ax: "Axes | None" = None,
        **style: Any,
    ) -> "Axes":
        """Plots paths. `x` and `y` are functions of a saved state, by default the time and the score.

        If they are angles, give their `period`, and a line is broken where it wraps. `style` goes to
        Matplotlib's `plot`. A dot marks where a path begins.
        """
        from . import _plots

        return _plots.paths(self.paths(count), x, y, period, ax, style)


@dataclass(frozen=True, repr=False)
class ProbabilityResult(_Result):
    """If the target was not reached, `p` is 0 and only the top of the interval means anything."""

    scores: int
    """The samples that were scored."""
    rejected_nans: int

    def __repr__(self) -> str:
        details = [f"{self.rejected_nans:,} NaN scores were rejected"] if self.rejected_nans else []
        return self._describe("p", self.ln_p, details, f"{self.scores:,} scores")

    def resume(
        self,
        rel_error: float | None = None,
        *,
        max_scores: float | None = None,
        max_seconds: float | None = None,
        executor: Executor | None = None,
    ) -> "ProbabilityResult":
        """As `RateResult.resume`."""
        run: Run[ProbabilityResult] = self._live_run()
        return run.solve(rel_error, _checks.optional_count("max_scores", max_scores), max_seconds, executor)


def _between(score: float, values: dict[float, float]) -> float:
    low, high = min(values, default=math.nan), max(values, default=math.nan)
    score = _checks.real("score", _units.number("score", score))
    if not low <= score <= high:
        raise ValueError(f"score = {score:g}: the run has values only from {low:.6g} to {high:.6g}")
    # A score of whole numbers leaves bins empty.
    known = {at: value for at, value in values.items() if math.isfinite(value)}
    return float(np.interp(score, list(known), list(known.values())))
