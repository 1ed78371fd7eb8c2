"""The functions of many atoms that scores are made of, with their gradients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ._expression import Leaf
from ._frame import Array, Frame

Atoms = tuple[int, ...]
Indices = NDArray[np.intp]


def whole(frame: Frame, positions: Array) -> Array:
    """Each at the image that is nearest to the one before it. So a chain may be longer than half the box."""
    links = np.diff(positions, axis=0)
    jumps: Array = np.vstack([np.zeros(3), np.cumsum(frame._nearest(links) - links, axis=0)])
    return positions + jumps


@dataclass(frozen=True)
class Centre:
    """A point that stands for an atom in a `distance`, an `angle`, a `dihedral` or a `position`."""

    _atoms: Atoms
    # They add up to 1.
    _weights: tuple[float, ...]

    def _place(self, frame: Frame) -> Array:
        return np.array(np.dot(self._weights, whole(frame, frame.positions.take(self._atoms, axis=0))))


@dataclass(frozen=True)
class Rmsd(Leaf):
    atoms: Atoms
    # Of those atoms.
    reference: tuple[tuple[float, ...], ...]

    @cached_property
    def reference_array(self) -> Array:
        return np.array(self.reference)

    def _misses(self, frame: Frame) -> Array:
        """From the reference, turned and moved to fit best, to the atoms. After Kabsch (1976)."""
        now, before = (
            whole(frame, each) for each in (frame.positions.take(self.atoms, axis=0), self.reference_array)
        )
        now, before = now - now.mean(axis=0), before - before.mean(axis=0)
        if not np.isfinite(now).all():
            return np.full(now.shape, np.nan)
        left, _, right = np.linalg.svd(before.T @ now)
        # A mirror image is not a fit.
        left[:, -1] *= np.sign(np.linalg.det(left @ right))
        misses: Array = now - before @ left @ right
        return misses

    def __call__(self, frame: Frame) -> float:
        return float(np.linalg.norm(self._misses(frame)) / len(self.atoms) ** 0.5)

    def gradient(self, frame: Frame) -> Array:
        """The fit is at its best, so its own change adds nothing."""
        misses, gradient = self._misses(frame), np.zeros(frame.positions.shape)
        gradient[list(self.atoms)] = misses / (np.linalg.norm(misses) * len(self.atoms) ** 0.5 or 1)
        return gradient


@dataclass(frozen=True)
class Switch:
    """1 / (1 + x^power) of x = distance / radius, shifted and stretched to fall from 1 to 0 at x = `reach`."""

    power: float
    reach: float

    @property
    def _end(self) -> float:
        return float(1 / (1 + np.float64(self.reach) ** self.power))

    def values(self, x: Array) -> Array:
        return (1 / (1 + x**self.power) - self._end) / (1 - self._end)

    def slopes_over_x(self, x: Array) -> Array:
        return -self.power * x ** (self.power - 2) / (1 + x**self.power) ** 2 / (1 - self._end)

    def formula(self, x: str) -> str:
        return f"max(0, 1 / (1 + ({x})^{self.power!r}) - {self._end!r}) / {1 - self._end!r}"


@dataclass(frozen=True)
class PairSum(Leaf):
    """The sum of a switch over pairs of atoms, each at its nearest image."""

    switch: Switch

    @cached_property
    def table(self) -> tuple[Indices, Indices, Array]:
        """The first and second atom of each pair, and its radius."""
        raise NotImplementedError

    def _near(self, frame: Frame) -> tuple[NDArray[np.bool_], Array, Array]:
        """Which pairs are within reach, their vectors in radii, and the lengths of those."""
        first, second, radii = self.table
        vectors = frame._nearest(frame.positions[second] - frame.positions[first]) / radii[:, None]
        lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
        # A NaN must reach the score.
        is_near = ~(lengths >= self.switch.reach)
        return is_near, vectors[is_near], lengths[is_near]

    def __call__(self, frame: Frame) -> float:
        return float(self.switch.values(self._near(frame)[2]).sum())

    def gradient(self, frame: Frame) -> Array:
        is_near, vectors, lengths = self._near(frame)
        first, second, radii = self.table
        by_second = (self.switch.slopes_over_x(lengths) / radii[is_near])[:, None] * vectors
        gradient = np.zeros(frame.positions.shape)
        np.add.at(gradient, second[is_near], by_second)
        np.subtract.at(gradient, first[is_near], by_second)
        return gradient


@dataclass(frozen=True)
class Contacts(PairSum):
    pairs: tuple[Atoms, ...]
    radii: tuple[float, ...]

    @cached_property
    def table(self) -> tuple[Indices, Indices, Array]:
        first, second = np.array(self.pairs).T
        return first, second, np.array(self.radii)


@dataclass(frozen=True)
class Coordination(PairSum):
    first: Atoms
    second: Atoms
    radius: float

    @cached_property
    def table(self) -> tuple[Indices, Indices, Array]:
        first, second = (each.ravel() for each in np.meshgrid(self.first, self.second))
        # A pair whose atoms are both in both groups comes twice.
        counts = (first < second) | ~(np.isin(first, self.second) & np.isin(second, self.first))
        return first[counts], second[counts], np.full(counts.sum(), self.radius)
