"""What the adapter knows of each of ASE's dynamics. Those of the Nose-Hoover kind have a file of their own."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from ase import constraints, units

from ._frame import Array

# These hold atoms in place. They are linear, so velocities that are drawn freely and then constrained have their law.
ANCHORS = (constraints.FixAtoms, constraints.FixCartesian, constraints.FixedLine, constraints.FixedPlane)
VOIGT = [
    np.outer(*np.eye(3)[[row, column]]) for row, column in [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
]
SYMMETRIC_STRAINS = [(strain + strain.T) / 2 for strain in VOIGT]
UNEVEN_STRESS = "an externalstress that is not one pressure does work on the cell: give one number"


class Variable(NamedTuple):
    """Of a thermostat or a barostat, such as its momentum. In equilibrium it is normal."""

    owner: Any
    name: str
    # Its value for k_B T = 1 is a sum of these, each times a standard normal.
    modes: Array
    # Its factor when time is reversed.
    sign: int = -1

    def get(self) -> Array:
        return np.array(np.broadcast_to(getattr(self.owner, self.name), self.modes.shape[1:]), float)

    def set(self, value: Array) -> None:
        setattr(self.owner, self.name, value.copy() if value.ndim else float(value))

    def draw(self, kt: float, random: np.random.Generator) -> None:
        self.set(np.tensordot(np.sqrt(kt) * random.standard_normal(len(self.modes)), self.modes, 1))


def cell_modes(mass: float, is_isotropic: bool) -> Array:
    """For a kinetic energy of p^2 / 2 mass, where p is a number or a symmetric matrix."""
    modes = [1] if is_isotropic else [strain / np.linalg.norm(strain) for strain in SYMMETRIC_STRAINS]
    return np.array(np.sqrt(mass) * np.array(modes))


class Dynamics:
    """`VelocityVerlet`, from which the others differ as they say."""

    # Whether the total momentum stays as it is, but for a factor.
    keeps_momentum = True
    has_noise = False
    # Whether `take_up` needs the forces.
    keeps_forces = False
    # The strain that each component of the stress works on, if there is a barostat.
    strains: Sequence[Array] = ()

    def __init__(self, md: Any, is_in_equilibrium: bool) -> None:
        self.md, self.atoms, self.is_in_equilibrium = md, md.atoms, is_in_equilibrium

    def kt(self) -> float | None:
        """Of the positions in equilibrium."""
        return None

    def parameters(self) -> list[Any]:
        """Those that `todict` may leave out."""
        return []

    def variables(self) -> list[Variable]:
        return []

    def faults(self) -> Iterator[str]:
        """Why it cannot be run at all."""
        return iter(())

    def obstacles(self) -> Iterator[str]:
        """Why it is not in equilibrium."""
        return iter(())

    def notes(self) -> Iterator[str]:
        """What the user may not expect."""
        return iter(())

    def take_up(self) -> None:
        """Makes the copies that it keeps agree with the atoms and their forces, after those have jumped."""

    def note_history(self) -> None:
        """After steps: brings up to date those variables that stand for earlier steps."""

    def constrain_draw(self, momenta: Array) -> None:
        """Beyond the atoms' own constraints."""

    @contextmanager
    def at_work(self) -> Iterator[None]:
        yield


class Bussi(Dynamics):
    has_noise = True

    def kt(self) -> float:
        return float(2 * self.md.target_kinetic_energy / self.md.ndof)

    def parameters(self) -> list[Any]:
        return [self.kt(), self.md.taut]

    def obstacles(self) -> Iterator[str]:
        if self.md.ndof != self.atoms.get_number_of_degrees_of_freedom():
            yield "Bussi counted the degrees of freedom before the constraints were set: set those first"


class Andersen(Dynamics):
    keeps_momentum, has_noise = False, True

    def parameters(self) -> list[Any]:
        return [self.md.temp, self.md.andersen_prob]

    def faults(self) -> Iterator[str]:
        if not np.any(self.md.andersen_prob):
            yield "Andersen has no collisions: use VelocityVerlet"

    def obstacles(self) -> Iterator[str]:
        yield (
            "Andersen's collisions undo a step's force, which heats the positions: use Langevin with a friction of"
            " andersen_prob / timestep"
        )


class Langevin(Dynamics):
    """`fixcm` takes the mean out of the noise, and scales the rest up.

    For N like atoms that are free, that is an equilibrium at N / (N - 1) times the temperature. For others it is none,
    and what ASE advises in its place is run: no `fixcm`, and `FixCom`.
    """

    keeps_momentum = False

    def __init__(self, md: Any, is_in_equilibrium: bool) -> None:
        super().__init__(md, is_in_equilibrium)
        self.has_noise = bool(np.any(md.fr))
        kinds = {type(each) for each in self.atoms.constraints}
        is_anchored, has_fixcm = not kinds.isdisjoint(ANCHORS), bool(md.fix_com and is_in_equilibrium)
        is_uniform = not np.ptp(md.masses) and not np.ptp(md.fr)
        self._is_heated = has_fixcm and is_uniform and not is_anchored and len(self.atoms) > 1
        self._drops_fixcm = has_fixcm and not self._is_heated
        self._holds_centre = has_fixcm and not is_anchored and constraints.FixCom not in kinds

    def kt(self) -> float:
        count = len(self.atoms)
        return float(np.mean(self.md.temp)) * (count / (count - 1) if self._is_heated else 1)

    def parameters(self) -> list[Any]:
        return [self.md.temp, None]

    def faults(self) -> Iterator[str]:
        if self.md.fix_com and len(self.atoms) == 1:
            yield "fixcm=True would hold the only atom: set fixcm=False"

    def obstacles(self) -> Iterator[str]:
        if np.ptp(self.md.temp):
            yield "Langevin has several temperatures: give one"

    def notes(self) -> Iterator[str]:
        asked, kelvin = float(np.mean(self.md.temp)) / units.kB, self.kt() / units.kB
        if self._is_heated:
            yield f"fixcm=True heats these atoms to {kelvin:.4g} K, so the rate is for that: set fixcm=False for {asked:.4g} K"
        if self._drops_fixcm:
            yield (
                "fixcm=True gives unlike or fixed atoms no one temperature, so the rate is for fixcm=False"
                f"{' with FixCom' * self._holds_centre}, at {asked:.4g} K"
            )

    @contextmanager
    def at_work(self) -> Iterator[None]:
        fix_com, own = self.md.fix_com, self.atoms.constraints
        try:
            self.md.fix_com = fix_com and not self._drops_fixcm
            if self._holds_centre:
                self.atoms.set_constraint([*own, constraints.FixCom()])
            yield
        finally:
            self.md.fix_com = fix_com
            self.atoms.set_constraint(own)


class LangevinBAOAB(Dynamics):
    keeps_forces = True

    def __init__(self, md: Any, is_in_equilibrium: bool) -> None:
        super().__init__(md, is_in_equilibrium)
        self.has_noise = md.temperature_K is not None
        self.keeps_momentum = not self.has_noise
        self.strains = () if md.externalstress is None else SYMMETRIC_STRAINS

    def kt(self) -> float | None:
        return float(units.kB * self.md.temperature_K) if self.has_noise else None

    def parameters(self) -> list[Any]:
        md = self.md
        barostat = (
            [md.externalstress, md.hydrostatic, md.barostat_mass, md.barostat_gamma] if self.strains else []
        )
        return [md.temperature_K, md.gamma, *barostat]

    def variables(self) -> list[Variable]:
        md = self.md
        return [Variable(md, "p_eps", cell_modes(md.barostat_mass, md.hydrostatic))] if self.strains else []

    def obstacles(self) -> Iterator[str]:
        stress = self.md.externalstress
        if self.strains and not self.md.hydrostatic and np.any(stress != stress[0, 0] * np.eye(3)):
            yield UNEVEN_STRESS
        if self.strains and self.atoms.constraints:
            yield "LangevinBAOAB's barostat ignores constraints: remove them, or leave out externalstress"

    def take_up(self) -> None:
        md, atoms = self.md, self.atoms
        md._update_accel()
        if self.strains:
            # A step leaves the force on the cell that it found before its last kick.
            momenta = atoms.get_momenta()
            try:
                atoms.set_momenta(momenta - md.dt / 2 * md.accel * md.masses)
                md._update_force_eps()
            finally:
                atoms.set_momenta(momenta, apply_constraint=False)
