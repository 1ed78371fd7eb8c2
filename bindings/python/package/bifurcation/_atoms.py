"""What the adapters for molecular dynamics share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from . import _checks, _defaults, _units
from ._expression import Score
from ._frame import Array, Frame

Region = float | Callable[[Frame], bool]
Regions = Region | Mapping[str, Region]
Features = Sequence[Callable[[Frame], float]]


@dataclass(frozen=True, eq=False)
class State(Frame):
    velocities: Array


class AtomsEngine(ABC):
    """The score, A and B of the frame that the adapter last showed it.

    Where `a` or `steps` is `None`, it is measured when it is first needed, and kept in `choices`.
    """

    def __init__(
        self,
        score: Callable[[Frame], float],
        a: Region | None,
        b: Regions | None,
        steps: int | None,
        equilibrium: bool,
        features: Features,
    ) -> None:
        if not callable(score):
            raise TypeError(f"score = {score!r}: must be a function of a Frame")
        if not isinstance(features, Sequence) or not all(map(callable, features)):
            raise TypeError(f"features = {features!r}: must be a list of functions of a Frame")
        if b is None:
            raise TypeError("b is missing: give the score above which B begins, or a function of a Frame")
        self._features, self._score_of = list(features), score
        self._given_steps = _checks.optional_count("steps", steps, 1)
        self._given_a = None if a is None else self._region("a", a)
        self._products = self._named_regions(b) if isinstance(b, Mapping) else {}
        self._b = self._is_product if isinstance(b, Mapping) else self._region("b", b)
        edges = [edge for edge in (self._b, *self._products.values()) if isinstance(edge, float)]
        if isinstance(self._given_a, float) and any(self._given_a >= edge for edge in edges):
            raise ValueError(f"a = {a} and b = {b}: the score must rise from A to B, so a must be below b")
        self.reversal = "velocities" if equilibrium else None
        self.choices: dict[str, Any] = {}
        self._trial_steps: int | None = None

    @abstractmethod
    def advance(self) -> float:
        """Makes `self.steps` steps."""

    @abstractmethod
    def save(self) -> State: ...

    @abstractmethod
    def restore(self, state: State) -> None: ...

    @abstractmethod
    def reseed(self, seed: int) -> None: ...

    @abstractmethod
    def draw_velocities(self) -> None: ...

    def _region(self, name: str, region: Region) -> Region:
        if callable(region):
            return region
        if _units.is_angle(region) and not isinstance(self._score_of, Score):
            raise ValueError(
                f"{name} = {region}: this score may be in degrees or in radians, so give a plain number"
            )
        return _checks.real(name, _units.number(name, region))

    def _named_regions(self, b: Mapping[str, Region]) -> dict[str, Region]:
        if not b or not all(isinstance(name, str) for name in b):
            raise ValueError(f"b has the names {list(b)}: it needs at least one, and each must be a string")
        return {name: self._region(f"b[{name!r}]", region) for name, region in b.items()}

    @property
    def a(self) -> Region:
        """As given, or as measured."""
        return self._choice("a") if self._given_a is None else self._given_a

    @property
    def steps(self) -> int:
        """Those of a leg: as given, or as measured."""
        return self._trial_steps or self._given_steps or int(self._choice("steps"))

    def _lacks_choices(self) -> bool:
        return not self.choices and None in (self._given_a, self._given_steps)

    def _choice(self, name: str) -> float:
        if self._lacks_choices():
            with self._and_back():
                self._choose()
        return float(self.choices[name])

    def _choose(self) -> None:
        a, steps = _defaults.measure(self, self._given_steps)
        choices = [("a", a, self._given_a), ("steps", steps, self._given_steps)]
        self.choices = {name: value for name, value, given in choices if given is None}

    @contextmanager
    def _and_back(self, only_on_failure: bool = False) -> Iterator[None]:
        start = self.save()
        try:
            yield
        except BaseException:
            self.restore(start)
            raise
        if not only_on_failure:
            self.restore(start)

    def enter_a(self, seed: int) -> None:
        """Measures what was not given, and runs on until the state is in A. `rate` begins with this."""
        if not self._lacks_choices() and self.in_a():
            return
        with self._and_back(only_on_failure=True):
            self.reseed(seed)
            if self._lacks_choices():
                self._choose()
            if not self.in_a():
                _defaults.run_into_a(self, self.steps)

    def _advance_by(self, steps: int) -> None:
        self._trial_steps = steps
        try:
            self.advance()
        finally:
            self._trial_steps = None

    def score(self) -> float:
        return self._score

    def in_a(self) -> bool:
        a = self.a
        return a(self._frame) if callable(a) else self._score < a

    def in_b(self) -> bool:
        return self._is_in(self._b)

    def _is_in(self, b: Region) -> bool:
        return b(self._frame) if callable(b) else self._score > b

    @property
    def product(self) -> Callable[[], str | None] | None:
        """`None` unless `b` has names. Where its regions overlap, the first counts."""
        return self._product if self._products else None

    def _product(self) -> str | None:
        return next((name for name, region in self._products.items() if self._is_in(region)), None)

    def _is_product(self, _: Frame) -> bool:
        return self._product() is not None

    def features(self) -> list[float]:
        return [_units.number("a feature", feature(self._frame)) for feature in self._features]

    def _show(self, frame: Frame) -> None:
        score: float = _units.number("the score", self._score_of(frame))
        self._frame, self._score = frame, score

    def _settings(self) -> str:
        """For an `identity`. Functions cannot be compared, but formulas can."""
        regions = [None if callable(region) else region for region in (self._given_a, self._b)]
        if self._given_a is None:
            regions.append(None)
        named = [(name, None if callable(b) else b) for name, b in self._products.items()]
        return repr(
            [*named, self._given_steps, *regions, *[self._score_of] * isinstance(self._score_of, Score)]
        )
