"""Atoms at one moment, and the usual scores of them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _units

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Frame:
    """Lengths are in the engine's unit: nanometres in OpenMM, angstroms in ASE. Atoms count from 0."""

    positions: Array
    box: Array
    """A row for each direction that is periodic: from none to three."""

    def distance(self, first: int, second: int) -> float:
        """To the nearest image."""
        return math.hypot(*self._nearest(self.positions[second] - self.positions[first]))

    def angle(self, first: int, second: int, third: int) -> float:
        """At the second atom, in degrees."""
        arms = self._nearest(self.positions.take((first, third), axis=0) - self.positions[second])
        (ax, ay, az), (bx, by, bz) = arms.tolist()
        sine = math.hypot(ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx)
        return math.degrees(math.atan2(sine, ax * bx + ay * by + az * bz))

    def dihedral(self, first: int, second: int, third: int, fourth: int, origin: float = 0) -> float:
        """In degrees from `origin`, between -180 and 180, with IUPAC's sign."""
        corners = self.positions.take((first, second, third, fourth), axis=0)
        (ax, ay, az), (bx, by, bz), (cx, cy, cz) = self._nearest(corners[1:] - corners[:-1]).tolist()
        # Written out, since NumPy's cross products would take as long as a step of a small molecule.
        mx, my, mz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
        nx, ny, nz = by * cz - bz * cy, bz * cx - bx * cz, bx * cy - by * cx
        angle = math.atan2(
            math.hypot(bx, by, bz) * (ax * nx + ay * ny + az * nz), mx * nx + my * ny + mz * nz
        )
        return math.remainder(math.degrees(angle) - _units.number("origin", origin, "degree"), 360)

    def displacement(
        self, atoms: int | Sequence[int], reference: ArrayLike, relative_to: Sequence[int] = ()
    ) -> Array:
        """The vector from where an atom is in `reference`, the positions of all atoms, to its nearest image now.

        Several atoms give a row each. The mean displacement of the atoms `relative_to` is taken off, so that a
        crystal may drift.
        """
        before = np.asarray(_units.number("reference", reference, "nanometer"), float)
        if before.shape != self.positions.shape:
            raise ValueError(f"reference has shape {before.shape}: the positions have {self.positions.shape}")
        moves = self.positions - before
        if len(relative_to):
            anchors = moves.take(relative_to, axis=0)
            moves -= anchors[0] + self._nearest(anchors - anchors[0]).mean(axis=0)
        return self._nearest(moves.take(atoms, axis=0))

    def _nearest(self, vectors: Array) -> Array:
        if not len(self.box):
            return vectors
        basis, inverse, neighbours = lattice_of(self.box)
        rounded: Array = vectors - np.rint(vectors @ inverse) @ basis
        if len(neighbours) == 1:
            return rounded
        # In a skewed box, rounding alone may give an image next to the nearest.
        images = rounded[..., None, :] + neighbours
        nearest: Array = rounded + neighbours[(images * images).sum(axis=-1).argmin(axis=-1)]
        return nearest


def lattice_of(box: Array) -> tuple[Array, Array, Array]:
    """Short vectors that span the same lattice, their inverse, and no step or those to the cells that can be nearer."""
    return _lattice(np.asarray(box, float).tobytes())


@lru_cache(maxsize=4)
def _lattice(box: bytes) -> tuple[Array, Array, Array]:
    basis = np.frombuffer(box).reshape(-1, 3).copy()
    if not (np.isfinite(basis).all() and np.linalg.matrix_rank(basis) == len(basis)):
        raise ValueError(f"box = {basis.tolist()}: its vectors must be finite and independent")
    steps = np.array(list(itertools.product((0.0, -1.0, 1.0), repeat=len(basis))))
    while any(_shorten(basis, row, steps) for row in range(len(basis))):
        pass
    around = steps @ basis
    can_be_nearer = np.abs(around @ basis.T).sum(axis=1) > (1 + 1e-9) * (around * around).sum(axis=1)
    return basis, np.linalg.pinv(basis).astype(np.float64), around[can_be_nearer | ~steps.any(axis=1)]


def _shorten(basis: Array, row: int, steps: Array) -> bool:
    """Adds other vectors to one, if that makes it shorter."""
    candidates = steps[steps[:, row] == 1] @ basis
    lengths = (candidates * candidates).sum(axis=1)
    is_shorter = bool(lengths.min() < (1 - 1e-9) * lengths[0])
    if is_shorter:
        basis[row] = candidates[lengths.argmin()]
    return is_shorter
