"""What the forces that act from outside do to a system. `bifurcation/openmm_fields.hpp` finds the same."""

import copy

import numpy as np
import openmm

from ._frame import Array, Frame
from ._openmm_dynamics import Dynamics

# The others depend only on where atoms are relative to each other.
MAY_SEE_PLACES = (
    openmm.CustomExternalForce,
    openmm.CustomCompoundBondForce,
    openmm.CustomCentroidBondForce,
    openmm.CustomCVForce,
    openmm.PythonForce,
)
# In nanometres: within the reach of a narrow well, and beyond a flat bottom.
SHIFTS = np.array([[0.037, 0.053, 0.071], [-7.1, -3.7, -5.3], [5.3, 7.1, 3.7]])
# In boxes.
FAR = 64
# It allows for single precision.
TOLERANCE = 1e-4


class Fields:
    """Those forces alone, on a platform that never wraps a position."""

    def __init__(self, plain: Dynamics, frame: Frame) -> None:
        self._frame, self._molecules = frame, [list(atoms) for atoms in plain.context.getMolecules()]
        self._fixed = plain.fixed_atoms
        forces = [copy.deepcopy(force) for force in plain.system.getForces() if _may_see_places(force)]
        self._alone = plain.with_only(forces, openmm.Platform.getPlatformByName("Reference"))

    def _at(self, shift: Array) -> tuple[float, Array]:
        self._alone.place(Frame(self._frame.positions + shift, self._frame.box))
        return self._alone.energy(), self._alone.forces()

    def _changes(self) -> Array:
        """Each atom's, as a share of the largest force, when the whole system is moved."""
        here, *elsewhere = [self._at(shift)[1] for shift in [np.zeros(3), *SHIFTS]]
        return np.array(np.abs(np.array(elsewhere) - here).max(axis=(0, 2)) / max(np.abs(here).max(), 1))

    def tied_atoms(self) -> set[int]:
        """Those that are fixed, or whose forces depend on where the whole system is."""
        return {*self._fixed, *np.flatnonzero(self._changes() > TOLERANCE).tolist()}

    def drive_a_current(self) -> bool:
        """Whether the energy goes on falling as the molecules that nothing holds pass through the box."""
        for step in self._frame.box:
            ahead, behind = (self._at(sign * FAR * step)[1] @ step for sign in (1, -1))
            boxes, dice = np.zeros((len(ahead), 1)), np.random.default_rng(0)
            for atoms in self._molecules:
                is_held = ahead[atoms].sum() < 0 < behind[atoms].sum() or not self._fixed.isdisjoint(atoms)
                # Each by its own distance, or opposite charges would cancel.
                boxes[atoms] = 0 if is_held else dice.uniform(FAR, 2 * FAR) // 1
            for sign in 1, -1:
                far, farther = (self._at(times * sign * boxes * step)[0] for times in (1, 2))
                if farther < far - TOLERANCE * max(abs(far), 1):
                    return True
        return False


def _may_see_places(force: openmm.Force) -> bool:
    # A learned potential is one, and its precision does not last to a far image.
    is_periodic_function = isinstance(force, openmm.PythonForce) and force.usesPeriodicBoundaryConditions()
    return isinstance(force, MAY_SEE_PLACES) and not is_periodic_function
