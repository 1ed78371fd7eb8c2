"""Scores that are known as formulas, so that an adapter can push along their gradients."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from . import _units
from ._frame import Array, Frame

DEGREE = math.pi / 180


class Score(ABC):
    """A function of a `Frame`. Arithmetic and `abs` make others, and a comparison makes a `Condition`."""

    # NumPy's scalars then leave an operation to the methods below.
    __array_ufunc__ = None

    @abstractmethod
    def __call__(self, frame: Frame) -> float: ...

    @abstractmethod
    def gradient(self, frame: Frame) -> Array:
        """By the positions, and with their shape."""

    @abstractmethod
    def _leaves(self) -> "list[Score]":
        """Each `Leaf` that it is made of."""

    @abstractmethod
    def _formula(self, of_leaf: "Callable[[Score], str]") -> str:
        """In the notation of OpenMM's custom forces."""

    def __add__(self, other: "Score | float") -> "Score":
        return apply("+", self, other)

    def __radd__(self, other: float) -> "Score":
        return apply("+", other, self)

    def __sub__(self, other: "Score | float") -> "Score":
        return apply("-", self, other)

    def __rsub__(self, other: float) -> "Score":
        return apply("-", other, self)

    def __mul__(self, other: "Score | float") -> "Score":
        return apply("*", self, other)

    def __rmul__(self, other: float) -> "Score":
        return apply("*", other, self)

    def __truediv__(self, other: "Score | float") -> "Score":
        return apply("/", self, other)

    def __rtruediv__(self, other: float) -> "Score":
        return apply("/", other, self)

    def __pow__(self, exponent: float) -> "Score":
        if isinstance(exponent, Score):
            raise TypeError("the exponent of a score must be a number: use scores.exp")
        return apply("^", self, exponent)

    def __neg__(self) -> "Score":
        return apply("negative", self)

    def __abs__(self) -> "Score":
        return apply("abs", self)

    def __lt__(self, other: "Score | float") -> "Condition":
        return Condition(operator.lt, self, _as_score(other))

    def __le__(self, other: "Score | float") -> "Condition":
        return Condition(operator.le, self, _as_score(other))

    def __gt__(self, other: "Score | float") -> "Condition":
        return Condition(operator.gt, self, _as_score(other))

    def __ge__(self, other: "Score | float") -> "Condition":
        return Condition(operator.ge, self, _as_score(other))


class Leaf(Score):
    """A score that is not made of others."""

    def _leaves(self) -> list[Score]:
        return [self]

    def _formula(self, of_leaf: Callable[[Score], str]) -> str:
        return of_leaf(self)


@dataclass(frozen=True)
class Condition:
    """Says whether a `Frame` is in a region. Conditions combine by `&` and `|`."""

    _relation: Callable[[float, float], bool]
    _left: Callable[[Frame], float]
    _right: Callable[[Frame], float]

    def __call__(self, frame: Frame) -> bool:
        return bool(self._relation(self._left(frame), self._right(frame)))

    def __and__(self, other: Callable[[Frame], bool]) -> "Condition":
        return Condition(operator.and_, self, other)

    def __or__(self, other: Callable[[Frame], bool]) -> "Condition":
        return Condition(operator.or_, self, other)

    def __bool__(self) -> bool:
        raise TypeError(
            "a condition is true or false only of a Frame: write (1 < score) & (score < 2) for 1 < score < 2, & and |"
            " for `and` and `or`, and scores.minimum and scores.maximum for min and max"
        )


class Operation(NamedTuple):
    value: Callable[..., float]
    # By each operand.
    derivatives: Callable[..., tuple[float, ...]]
    formula: str


OPERATIONS = {
    "+": Operation(operator.add, lambda x, y: (1, 1), "({} + {})"),
    "-": Operation(operator.sub, lambda x, y: (1, -1), "({} - {})"),
    "*": Operation(operator.mul, lambda x, y: (y, x), "({} * {})"),
    "/": Operation(operator.truediv, lambda x, y: (1 / y, -x / y**2), "({} / {})"),
    "^": Operation(math.pow, lambda x, y: (y * math.pow(x, y - 1), 0), "({} ^ {})"),
    "negative": Operation(operator.neg, lambda x: (-1,), "(-{})"),
    "abs": Operation(abs, lambda x: (math.copysign(1, x),), "abs({})"),
    "exp": Operation(math.exp, lambda x: (math.exp(x),), "exp({})"),
    "cos": Operation(math.cos, lambda x: (-math.sin(x),), "cos({})"),
    "sin": Operation(math.sin, lambda x: (math.cos(x),), "sin({})"),
    "min": Operation(min, lambda x, y: (x <= y, x > y), "min({}, {})"),
    "max": Operation(max, lambda x, y: (x >= y, x < y), "max({}, {})"),
}


@dataclass(frozen=True)
class Constant(Score):
    value: float

    def __call__(self, frame: Frame) -> float:
        return self.value

    def gradient(self, frame: Frame) -> Array:
        return np.zeros(frame.positions.shape)

    def _leaves(self) -> list[Score]:
        return []

    def _formula(self, of_leaf: Callable[[Score], str]) -> str:
        return f"({self.value!r})"


@dataclass(frozen=True)
class Combination(Score):
    operation: str
    operands: tuple[Score, ...]

    def __call__(self, frame: Frame) -> float:
        return OPERATIONS[self.operation].value(*[operand(frame) for operand in self.operands])

    def gradient(self, frame: Frame) -> Array:
        derivatives = OPERATIONS[self.operation].derivatives(*[operand(frame) for operand in self.operands])
        gradient = np.zeros(frame.positions.shape)
        for derivative, operand in zip(derivatives, self.operands, strict=True):
            gradient += derivative * operand.gradient(frame)
        return gradient

    def _leaves(self) -> list[Score]:
        return [leaf for operand in self.operands for leaf in operand._leaves()]

    def _formula(self, of_leaf: Callable[[Score], str]) -> str:
        return OPERATIONS[self.operation].formula.format(*(each._formula(of_leaf) for each in self.operands))


def apply(operation: str, *operands: Score | float) -> Score:
    return Combination(operation, tuple(map(_as_score, operands)))


def _as_score(value: Score | float) -> Score:
    if isinstance(value, Score):
        return value
    value = _units.number("a part of a score", value)
    if not isinstance(value, Real):
        raise TypeError(f"{value!r} cannot be part of a score: only numbers and bifurcation.scores can")
    if not math.isfinite(value):
        raise ValueError(f"{value} cannot be part of a score: a number must be finite")
    return Constant(float(value))
