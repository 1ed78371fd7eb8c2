"""A and the leg, as measured in a short plain run, and the way from a start into A. They are the same for any engine."""

import math
from collections.abc import Iterator
from itertools import count, islice
from typing import Any, Protocol

import numpy as np

from ._core import Error
from ._frame import Array

# Some thirty of them are independent, which places the median within a quarter of the score's spread.
SAMPLES = 256
# A leg is the fewest steps, of 1, 2, 4 and so on, over which the score's autocorrelation falls below this.
CORRELATION = 0.8
MOST_STEPS = 4096
# A score that counts may rest for long. But if it has not moved in all the samples of such legs, it is not waited for.
MOST_STEPS_AT_REST = 16
# Dynamics without a thermostat need draws to reach the temperature. So few hardly change the autocorrelation.
LEGS_BETWEEN_DRAWS = 32
# With more arrivals than this, the samples are of the way to B and not of A.
MOST_ARRIVALS = SAMPLES // 4
# For a start to reach A: many times what a swing takes.
MOST_LEGS = 16 * SAMPLES


class Plain(Protocol):
    """An engine whose legs may have any length."""

    reversal: str | None

    def _advance_by(self, steps: int) -> None: ...
    def score(self) -> float: ...
    def in_a(self) -> bool: ...
    def in_b(self) -> bool: ...
    def save(self) -> Any: ...
    def restore(self, state: Any, /) -> None: ...
    def draw_velocities(self) -> None: ...


def measure(engine: Plain, steps: int | None) -> tuple[float, int]:
    """A's upper edge, and the steps of a leg unless they are given. Each try lets the system settle for the next."""
    start = engine.save()
    _refuse_b(engine)
    _scores(engine, steps or 1, start)
    if steps:
        return _edge(_scores(engine, steps, start)), steps
    for steps in (2**power for power in range(MOST_STEPS.bit_length())):
        scores = _scores(engine, steps, start)
        swings = scores - scores.mean()
        if np.ptp(scores) and swings[1:] @ swings[:-1] < CORRELATION * (swings @ swings):
            return _edge(scores), steps
        if not np.ptp(scores) and steps >= MOST_STEPS_AT_REST:
            raise Error(
                f"the score stayed at {scores[0]} for {SAMPLES * steps} steps: give steps, or a score that moves"
            )
    raise Error(f"the score takes more than {MOST_STEPS} steps to forget its value: give steps")


def run_into_a(engine: Plain, steps: int) -> None:
    start, score = engine.save(), engine.score()
    _refuse_b(engine)
    if not any(engine.in_a() for _ in islice(_legs(engine, steps, start), MOST_LEGS)):
        raise Error(
            f"the start, with score {score}, is outside A, and so are the {MOST_LEGS} legs after it: widen A"
        )


def _refuse_b(engine: Plain) -> None:
    if engine.in_b():
        raise Error(
            f"the start, with score {engine.score()}, is in B: the score must rise from the start to B"
        )


def _legs(engine: Plain, steps: int, start: Any) -> Iterator[bool]:
    """Says after each whether it reached B. The engine is then back at the start."""
    has_arrived = False
    for leg in count():
        if engine.reversal == "velocities" and (has_arrived or leg % LEGS_BETWEEN_DRAWS == 0):
            engine.draw_velocities()
        engine._advance_by(steps)
        if not math.isfinite(engine.score()):
            raise Error(f"the score is {engine.score()} in plain dynamics from the start")
        if has_arrived := engine.in_b():
            engine.restore(start)
        yield has_arrived


def _scores(engine: Plain, steps: int, start: Any) -> Array:
    arrivals, scores = np.array(
        [(has_arrived, engine.score()) for has_arrived in islice(_legs(engine, steps, start), SAMPLES)]
    ).T
    if arrivals.sum() > MOST_ARRIVALS:
        raise Error(f"plain dynamics from the start reach B within a few legs of {steps} steps: start in A")
    return np.array(scores)


def _edge(scores: Array) -> float:
    """Just above the median, since A is below its edge and many scores may be equal."""
    median = float(np.sort(scores)[(len(scores) - 1) // 2])
    above = scores[scores > median]
    return (median + float(above.min())) / 2 if len(above) else math.nextafter(median, math.inf)
