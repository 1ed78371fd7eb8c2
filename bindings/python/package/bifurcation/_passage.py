"""First passage: the rate from A to B, from any engine."""

import os
import pathlib
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from typing import Any, Literal, cast

from . import _checkpoint, _checks, _units
from ._engine import Engine
from ._passage_sampler import PassageSampler
from ._results import RateResult
from ._run import Run


def rate(
    engine: Engine | Callable[[], Engine],
    rel_error: float = 0.1,
    seed: int = 0,
    *,
    max_legs: float | None = None,
    max_seconds: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_seconds: float = 60,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    shots: Literal["auto", "forward", "two_way", "splitting", "reactive_flux"] = "auto",
    slots: int | None = None,
    patience: int | None = None,
    score_from: RateResult | str | os.PathLike[str] | None = None,
    rate_back: bool = False,
    least_watched_time: float = 0,
    starts: Iterable[Any] | None = None,
) -> RateResult:
    """Estimates one over the mean time from A to B. Use the result only if it is `reliable`.

    Any exception, Ctrl-C included, passes through with the run so far as its attribute `bifurcation_result`.

    Args:
        engine: An `Engine` whose state is in A, or a function or class that makes one.
        rel_error: The run is done when the standard error of ln(rate) is at most this.
        seed: Fixes the result, if the engine has `reseed`.
        max_legs: A budget. The pilot and the repeats shrink to fit it.
        max_seconds: Stops this call after so long, once the trial under way has ended.
        checkpoint: A file to resume from if it exists, and to write, also on SIGTERM. It is a pickle: load only
            your own.
        checkpoint_seconds: The time between two writes.
        executor: Makes the repeats. `engine` must then be a function or class that it can send to its workers.
        workers: The repeats that the executor makes at once. By default, the number of processors here.
        progress: Whether to show a bar. By default, in a terminal or a notebook.
        shots: The method. By default it is reactive flux for an engine in equilibrium, if its checks pass. Otherwise it
            is "splitting", which is whichever of "forward" and "two_way" the pilot finds cheaper.
        slots: The most states that are held at once. By default, 1024.
        patience: The run stalls after so many legs in A on end, or in one excursion. By default, 2**20.
        score_from: The result or the checkpoint of a run with the same features, such as one at another temperature.
            The pilot tries its learned score first.
        rate_back: Also finds the rate from B to A, for more legs. It needs reactive flux.
        least_watched_time: The run is not done before plain dynamics have watched A for so long without a break. Set it
            to some hundred times the time of a slow mode that you suspect.
        starts: States in A, from the engine's `save()`, in place of its own. The repeats are shared between lines of
            plain dynamics from each, and a warning says if those disagree.
    """
    options = {
        "seed": _checks.count("seed", seed),
        "shots": str(shots),
        "rate_back": bool(rate_back),
        "least_watched_time": _checks.real(
            "least_watched_time", _units.number("least_watched_time", least_watched_time, "picosecond")
        ),
        "slots": _checks.optional_count("slots", slots),
        "patience": _checks.optional_count("patience", patience),
    }
    states = [] if starts is None else list(starts)
    if starts is not None and not states:
        raise ValueError("starts is empty: give at least one state, or leave it out")
    recipe = partial(PassageSampler, engine, options, len(states), checkpoint is not None, {})
    budget = _checks.optional_count("max_legs", max_legs)
    run = Run(recipe, RateResult, checkpoint, checkpoint_seconds, workers, progress, len(states) > 1)
    sampler = cast(PassageSampler, run.sampler)
    sampler.take_starts(states)
    if score_from is not None and sampler.steps() == 0:
        sampler.core.start_from_score(_core_checkpoint(score_from))
    return run.solve(_checks.real("rel_error", rel_error), budget, max_seconds, executor)


def _core_checkpoint(source: RateResult | str | os.PathLike[str]) -> bytes:
    if isinstance(source, RateResult):
        return source._live_run().sampler.core.save()
    return _checkpoint.read_core(pathlib.Path(source))
