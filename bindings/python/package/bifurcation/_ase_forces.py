"""The forces that ASE's dynamics get from the adapter: the calculator's, each computed once, and the umbrella's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import ase
import numpy as np
from ase.stress import full_3x3_to_voigt_6_stress
from numpy.typing import NDArray

from ._core import Umbrella
from ._expression import Score
from ._frame import Array, Frame

# Of the differences that give the score's virial. Rounding and curvature then both leave about 1e-8 of it.
SMALL_STRAIN = 2.0**-26


@dataclass(frozen=True, eq=False)
class Calculation:
    """A calculator's results. Its arrays never change."""

    positions: Array
    cell: Array
    forces: Array
    stress: Array | None

    def is_of(self, atoms: ase.Atoms) -> bool:
        return bool(
            self.positions.tobytes() == atoms.positions.tobytes()
            and self.cell.tobytes() == atoms.cell.array.tobytes()
        )


def calculate(calculator: Any, atoms: ase.Atoms, with_stress: bool) -> Calculation:
    # A calculator that is asked for the stress finds the forces too, but not always the other way round.
    stress = np.array(calculator.get_stress(atoms)) if with_stress else None
    if stress is not None and stress.shape == (3, 3):
        stress = full_3x3_to_voigt_6_stress(stress)
    forces = np.array(calculator.get_forces(atoms))
    return Calculation(atoms.get_positions(), np.array(atoms.cell.array), forces, stress)


@dataclass(frozen=True)
class Push:
    umbrella: Umbrella
    score: Score
    kt: float

    def added_to(
        self, plain: Calculation, is_periodic: NDArray[np.bool_], strains: Sequence[Array]
    ) -> Calculation:
        frame = Frame(plain.positions, plain.cell[is_periodic])
        # In this order, a score that finds both at once is asked once.
        gradient, score = self.score.gradient(frame), self.score(frame)
        strength, stress = self.kt * self.umbrella.slope(score), plain.stress
        if stress is not None:
            maps = [np.eye(3) + SMALL_STRAIN * strain for strain in strains]
            strained = np.array(
                [self.score(Frame(frame.positions @ each, frame.box @ each)) for each in maps]
            )
            stress = stress - strength * (strained - score) / (SMALL_STRAIN * abs(np.linalg.det(plain.cell)))
        return Calculation(plain.positions, plain.cell, plain.forces + strength * gradient, stress)


class Forces:
    """Stands in for the atoms' calculator while the adapter works with them."""

    def __init__(self, strains: Sequence[Array]) -> None:
        """`strains` are those of a barostat, in Voigt's order, or none."""
        self.calculator: Any = None
        self.push: Push | None = None
        self.last: Calculation | None = None
        self._strains = strains
        self._pushed: tuple[Calculation, Push, Calculation] | None = None

    def stand_in_for(self, calculator: Any) -> None:
        if calculator is not self.calculator and self.calculator is not None:
            self.last = None
        self.calculator = calculator

    def are_known(self, atoms: ase.Atoms) -> bool:
        return self.last is not None and self.last.is_of(atoms)

    def plain(self, atoms: ase.Atoms) -> Calculation:
        if self.last is None or not self.last.is_of(atoms):
            self.last = calculate(self.calculator, atoms, with_stress=len(self._strains) > 0)
        return self.last

    def _total(self, atoms: ase.Atoms) -> Calculation:
        plain, push = self.plain(atoms), self.push
        if push is None:
            return plain
        if self._pushed is None or self._pushed[0] is not plain or self._pushed[1] is not push:
            self._pushed = plain, push, push.added_to(plain, atoms.pbc, self._strains)
        return self._pushed[2]

    def get_forces(self, atoms: ase.Atoms) -> Array:
        return self._total(atoms).forces.copy()

    def get_stress(self, atoms: ase.Atoms) -> Array:
        return np.array(self._total(atoms).stress)

    def __getattr__(self, name: str) -> Any:
        """For a calculator that looks for itself in the atoms."""
        return getattr(vars(self).get("calculator"), name)
