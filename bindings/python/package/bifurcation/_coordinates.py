"""The functions of a few atoms or centres that scores are made of, with their gradients."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from ._expression import DEGREE, Leaf
from ._frame import Array, Frame
from ._groups import Centre

Point = int | Centre


@dataclass(frozen=True)
class Coordinate(Leaf):
    atoms: tuple[Point, ...]

    @abstractmethod
    def _by_atom(self, *bonds: Array) -> ArrayLike:
        """The gradient by each point's position, from the vectors that lead from each point to the next."""

    def _points(self, frame: Frame) -> Frame:
        places = [frame.positions[at] if isinstance(at, int) else at._place(frame) for at in self.atoms]
        return Frame(np.array(places), frame.box)

    def gradient(self, frame: Frame) -> Array:
        bonds = frame._nearest(np.diff(self._points(frame).positions, axis=0))
        gradient = np.zeros(frame.positions.shape)
        for point, row in zip(self.atoms, np.asarray(self._by_atom(*bonds)), strict=True):
            if isinstance(point, int):
                gradient[point] += row
            else:
                gradient[list(point._atoms)] += np.outer(point._weights, row)
        return gradient


@dataclass(frozen=True)
class Position(Coordinate):
    axis: int

    def __call__(self, frame: Frame) -> float:
        return float(self._points(frame).positions[0, self.axis])

    def _by_atom(self, *bonds: Array) -> ArrayLike:
        return np.eye(3)[[self.axis]]


@dataclass(frozen=True)
class Distance(Coordinate):
    def __call__(self, frame: Frame) -> float:
        return self._points(frame).distance(0, 1)

    def _by_atom(self, *bonds: Array) -> ArrayLike:
        direction = bonds[0] / norm(bonds[0])
        return [-direction, direction]


@dataclass(frozen=True)
class Angle(Coordinate):
    def __call__(self, frame: Frame) -> float:
        return self._points(frame).angle(0, 1, 2)

    def _by_atom(self, *bonds: Array) -> ArrayLike:
        normal = np.cross(bonds[0], bonds[1])
        # A straight angle has no gradient.
        normal /= norm(normal) or 1
        first, last = (np.cross(bond, normal) / (bond @ bond) / DEGREE for bond in bonds)
        return [first, -first - last, last]


@dataclass(frozen=True)
class Dihedral(Coordinate):
    origin: float

    def __call__(self, frame: Frame) -> float:
        return self._points(frame).dihedral(0, 1, 2, 3, self.origin)

    def _by_atom(self, *bonds: Array) -> ArrayLike:
        """After Blondel and Karplus (1996)."""
        before, axis, after = bonds
        near, far = np.cross(before, axis), np.cross(axis, after)
        first, last = -norm(axis) / (near @ near) * near, norm(axis) / (far @ far) * far
        shift = ((after @ axis) * last - (before @ axis) * first) / (axis @ axis)
        return np.array([first, shift - first, -shift - last, last]) / DEGREE
