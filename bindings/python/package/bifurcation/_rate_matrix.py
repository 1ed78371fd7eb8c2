"""The rates among several states: one run from each, with the others as its products."""

import hashlib
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from . import _checks
from ._core import Error
from ._engine import Engine
from ._frame import Array
from ._passage import rate
from ._results import RateResult
from ._scheme import with_diagonal
from ._text import estimate

MakeEngine = Callable[[Any, Any, Any, dict[str, Any]], Engine]
# Options of `rate` that are about one A or one B.
OF_ONE_RUN = ("starts", "score_from", "rate_back")


@dataclass(frozen=True, repr=False)
class RateMatrix:
    """Rows and columns are in the order of `names`. A system counts as in a state until it reaches another."""

    results: dict[str, RateResult]
    """The run from each state, with its paths."""

    @property
    def names(self) -> list[str]:
        return list(self.results)

    @property
    def rates(self) -> Array:
        """The generator: `rates[i, j]` is the rate from i to j, and each row sums to 0."""
        return with_diagonal(self._table()[0])

    @property
    def rel_errors(self) -> Array:
        """The standard error of the log of each rate's size. It is infinite where no arrival was seen."""
        return self._table()[1]

    @property
    def warnings(self) -> list[str]:
        return [f"from {name}: {text}" for name, result in self.results.items() for text in result.warnings]

    @property
    def reliable(self) -> bool:
        return not self.warnings

    def resume(self, rel_error: float | None = None, **limits: Any) -> "RateMatrix":
        """`RateResult.resume` for every run."""
        return RateMatrix({name: run.resume(rel_error, **limits) for name, run in self.results.items()})

    def _table(self) -> tuple[Array, Array]:
        names = self.names
        rates, errors = np.zeros((len(names), len(names))), np.full((len(names), len(names)), math.inf)
        for row, result in enumerate(self.results.values()):
            errors[row, row] = result.rel_error
            for name, product in result.products.items():
                column = names.index(str(name))
                rates[row, column], errors[row, column] = product.rate, product.rel_error
        return rates, errors

    def __repr__(self) -> str:
        rates, errors = self._table()
        rows = [["from \\ to", *self.names]]
        for name, own, own_errors in zip(self.names, rates, errors, strict=True):
            cells = [
                "" if target == name else estimate(math.log(value), error) if value else "not seen"
                for target, value, error in zip(self.names, own, own_errors, strict=True)
            ]
            rows.append([name, *cells])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        legs = sum(result.legs for result in self.results.values())
        head = f"rates among {len(self.names)} states from {legs:,} legs, "
        head += "reliable" if self.reliable else "NOT RELIABLE"
        return "\n  ".join([head, *lines, *(f"warning: {warning}" for warning in self.warnings)])


def rate_matrix(
    make_engine: MakeEngine,
    states: Mapping[str, tuple[Any, Any, Callable[..., bool]]],
    rel_error: float = 0.1,
    seed: int = 0,
    *,
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> RateMatrix:
    """Estimates the rates among several states. Use the result only if it is `reliable`.

    Args:
        make_engine: Is called as `make_engine(start, score, a, b)`, as the adapters are. `a` is one state's region, and `b`
            maps the names of the others to theirs. The engine's `product()` must give the name of the one that it is in.
        states: For each name, `(start, score, region)`. The score rises on the way out of that state. The region is a
            function or a condition, and must not overlap another.
        rel_error: The goal for the whole rate out of each state. A rare product's own rate has a larger error.
        seed: Each run's own is made from this and the names.
        checkpoint: The runs are kept in files with this name and the endings .0, .1 and so on.
        options: Those of `rate`. Budgets hold for each run.
    """
    _check(make_engine, states, options)
    seed, results = _checks.count("seed", seed), dict[str, RateResult]()
    for number, (name, (start, score, region)) in enumerate(states.items()):
        others = {other: state[2] for other, state in states.items() if other != name}
        # So a checkpoint is refused once the states are others, or in another order.
        digest = hashlib.sha256(ascii([seed, name, *others]).encode()).digest()
        try:
            results[name] = rate(
                partial(_engine_with_products, make_engine, start, score, region, others),
                rel_error,
                int.from_bytes(digest[:8], "little"),
                checkpoint=None if checkpoint is None else f"{os.fspath(checkpoint)}.{number}",
                **options,
            )
            if strangers := [product for product in results[name].products if product not in others]:
                raise Error(f"product() gave {strangers[0]!r}: it must give one of {list(others)}")
        except BaseException as error:
            error.add_note(f"This was in the run from {name!r}.")
            raise
    return RateMatrix(results)


def _engine_with_products(make: MakeEngine, start: Any, score: Any, a: Any, b: dict[str, Any]) -> Engine:
    engine = make(start, score, a, dict(b))
    if not callable(getattr(engine, "product", None)):
        raise TypeError(
            f"the engine, of type {type(engine).__name__}, lacks product(), to name the state reached"
        )
    return engine


def _check(make_engine: object, states: object, options: dict[str, Any]) -> None:
    if not callable(make_engine):
        raise TypeError(f"make_engine = {make_engine!r}: must be a function or class of (start, score, a, b)")
    if not isinstance(states, Mapping) or not all(isinstance(name, str) for name in states):
        raise TypeError("states must map names, which are strings, to (start, score, region)")
    if len(states) < 2:
        raise ValueError(f"states has the names {list(states)}: give at least two")
    for name, state in states.items():
        if not isinstance(state, tuple | list) or len(state) != 3:
            raise TypeError(f"states[{name!r}] must be (start, score, region)")
        if not callable(state[2]):
            raise TypeError(
                f"states[{name!r}] has the region {state[2]!r}: the other runs have other scores, so it must be a"
                " function or a condition, such as score < 0.1"
            )
    if refused := [name for name in OF_ONE_RUN if name in options]:
        raise TypeError(f"{refused[0]} is an option of one run, and not of a matrix")
