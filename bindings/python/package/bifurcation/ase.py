"""ASE's dynamics, with any calculator, as an engine; and a PLUMED input as its score."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import ase.io
import numpy as np
from ase import units
from ase.md.md import MolecularDynamics
from ase.parallel import DummyMPI

from . import _ase_checks, _ase_identity, _checks, _plumed_input
from ._ase_forces import Calculation, Forces, Push
from ._atoms import AtomsEngine, Features, Region, Regions, State
from ._core import Umbrella
from ._expression import Score
from ._frame import Array, Frame
from ._plumed import PlumedScore
from ._records import Path

__all__ = ["ASEEngine", "plumed"]

PICOSECOND = 1000 * units.fs
# Once mpi4py is imported, ASE would hand rank 0's noise to all ranks, and let only that one write.
ONE_PROCESS = DummyMPI()


def plumed(
    atoms: ase.Atoms,
    input: str | None = None,
    *,
    file: str | os.PathLike[str] | None = None,
    label: str = "score",
) -> Score:
    """A value of a PLUMED input, as a score like those of `bifurcation.scores`. It needs PLUMED's kernel.

    Args:
        atoms: For their masses and initial charges. The input counts them from 1.
        input: Its text. It is in nanometres unless its UNITS says otherwise, and so is the score.
        file: Or its file.
        label: The value, such as "phi" or "cn.mean".
    """
    if not isinstance(atoms, ase.Atoms):
        raise TypeError(f"atoms = {atoms!r}: must be ASE's Atoms")
    if isinstance(input, str) and file is None:
        actions = _plumed_input.actions_in_text(input)
    elif input is None and file is not None:
        actions = _plumed_input.actions_in_file(file)
    else:
        raise TypeError("give PLUMED either an input, as one string, or a file")
    return PlumedScore(list(actions), label, atoms.get_masses(), atoms.get_initial_charges(), 1 / units.nm)


@dataclass(frozen=True, eq=False)
class ASEState(State):
    variables: list[Array]
    """Those of the thermostat and the barostat."""
    calculation: Calculation
    """The whole cell, and the calculator's forces, so that a restore costs it nothing."""


class ASEEngine(AtomsEngine):
    """Time is in picoseconds. Observers are not called. All that is refused is named at once.

    Args:
        dynamics: Any of ASE's own but Berendsen's, with its atoms in A or near it. A run moves them, and replaces its
            `rng`.
        score: One of `bifurcation.scores`, or from `plumed`. Any function of a `Frame` will do too, but no umbrella can
            push along it, so it takes some ten times the legs.
        a: A is where the score is below this; or a function that says whether a `Frame` is in A. By default
            it is the score's median in a short plain run.
        b: B is where the score is above this; or such a function; or a mapping of products' names to either.
        steps: The steps of a leg. By default, the fewest over which the score's autocorrelation falls below 0.8.
        equilibrium: Your word that nothing drives the system, and that the calculator's forces are the gradient
            of an energy. It allows reactive flux and two-way shots. Dynamics without noise need it.
        features: Functions of a `Frame`, from which the run learns a better score and finds hidden routes.
        temperature: In kelvin, for dynamics that have none, such as `VelocityVerlet`.
    """

    def __init__(
        self,
        dynamics: MolecularDynamics,
        score: Callable[[Frame], float],
        a: Region | None = None,
        b: Regions | None = None,
        *,
        steps: int | None = None,
        equilibrium: bool = False,
        features: Features = (),
        temperature: float | None = None,
    ) -> None:
        super().__init__(score, a, b, steps, equilibrium, features)
        if not isinstance(dynamics, MolecularDynamics):
            raise TypeError(
                f"dynamics = {dynamics!r}: must be one of ASE's molecular dynamics, such as Langevin"
            )
        if temperature is not None and not _checks.finite("temperature", temperature) > 0:
            raise ValueError(f"temperature = {temperature}: must be above 0")
        kind = _ase_checks.KINDS.get(type(dynamics))
        known = kind(dynamics, equilibrium) if kind else None
        if refusals := _ase_checks.refusals(dynamics, known, score, equilibrium, temperature is not None):
            raise ValueError(";\n".join(refusals))
        assert known
        self._md, self._atoms, self._dynamics, self._kelvin = dynamics, dynamics.atoms, known, temperature
        self._forces, self._random = Forces(known.strains), np.random.default_rng(0)
        notes = ["the dynamics' observers, such as its trajectory and log, are not called: see write()"]
        for note in [*known.notes(), *notes * bool(dynamics.observers)]:
            warnings.warn(note, stacklevel=2)
        with self._at_work():
            known.note_history()
        self._look()

    @property
    def identity(self) -> str:
        kelvin = "" if self._kelvin is None else repr(float(self._kelvin))
        return _ase_identity.describe(self._dynamics) + self._settings() + kelvin

    def check_resumed(self, states: Sequence[State]) -> None:
        """Refuses states whose forces the calculator no longer gives. It tries those of the highest and the middle score."""
        known = sorted((state for state in states if isinstance(state, ASEState)), key=self._score_of)
        for state in dict.fromkeys(known[len(known) // 2 :][:1] + known[-1:]):
            _ase_identity.check_forces(state.calculation, self._atoms)

    def advance(self) -> float:
        steps = self.steps
        with self._at_work():
            # The user may have moved the atoms.
            self._dynamics.take_up()
            for _ in range(steps):
                self._md.step()
            self._dynamics.note_history()
        self._look()
        return float(steps * self._md.dt / PICOSECOND)

    def save(self) -> ASEState:
        with self._at_work():
            calculation = self._forces.plain(self._atoms)
        variables = [variable.get() for variable in self._dynamics.variables()]
        box = calculation.cell[self._atoms.pbc]
        return ASEState(
            calculation.positions.copy(), box, self._atoms.get_velocities(), variables, calculation
        )

    def restore(self, state: State) -> None:
        self._put(state, self._atoms)
        if isinstance(state, ASEState):
            self._forces.last = state.calculation
            # A start may come from other dynamics.
            if [np.shape(each) for each in state.variables] == [
                v.modes.shape[1:] for v in self._dynamics.variables()
            ]:
                for variable, value in zip(self._dynamics.variables(), state.variables, strict=True):
                    variable.set(value)
        self._take_up()
        self._look()

    def reseed(self, seed: int) -> None:
        self._md.rng = self._random = np.random.default_rng(seed)

    def draw_velocities(self) -> None:
        kt = self._kt()
        momenta = np.sqrt(kt * self._md.masses) * self._random.standard_normal((len(self._atoms), 3))
        self._dynamics.constrain_draw(momenta)
        with self._at_work():
            self._atoms.set_momenta(momenta)
        for variable in self._dynamics.variables():
            variable.draw(kt, self._random)
        self._take_up()
        self._look()

    def reverse(self) -> None:
        self._atoms.set_momenta(-self._atoms.get_momenta(), apply_constraint=False)
        for variable in self._dynamics.variables():
            variable.set(np.array(variable.sign * variable.get()))
        self._take_up()
        self._look()

    @property
    def set_umbrella(self) -> Callable[[Umbrella | None], None] | None:
        """`None` if the score's gradient is not known."""
        return self._set_umbrella if isinstance(self._score_of, Score) and self.reversal else None

    def write(self, path: Path, file: str | os.PathLike[str]) -> None:
        """Writes a path in the format that the file's name stands for, such as `.traj` or `.extxyz`."""
        images = [self._atoms.copy() for _ in path.states]
        for image, state, time in zip(images, path.states, path.times, strict=True):
            self._put(state, image)
            image.info["time"] = float(time)
        if os.fspath(file).endswith(".traj"):
            with ase.io.Trajectory(os.fspath(file), "w", comm=ONE_PROCESS) as trajectory:
                for image in images:
                    trajectory.write(image)
        else:
            ase.io.write(os.fspath(file), images, parallel=False)

    def _set_umbrella(self, umbrella: Umbrella | None) -> None:
        assert isinstance(self._score_of, Score)
        self._forces.push = None if umbrella is None else Push(umbrella, self._score_of, self._kt())
        self._take_up()

    def _kt(self) -> float:
        if self._kelvin is not None:
            return float(units.kB * self._kelvin)
        kt = self._dynamics.kt()
        if kt is None:
            raise ValueError(f"velocities cannot be drawn for {type(self._md).__name__}")
        return kt

    @contextmanager
    def _at_work(self) -> Iterator[None]:
        """Between calls, the atoms and the dynamics are as the user set them up."""
        atoms, md = self._atoms, self._md
        calculator, comm = atoms.calc, md.comm
        self._forces.stand_in_for(calculator)
        try:
            # Setting `calc` would tell a calculator that it has new atoms, and some then start from nothing.
            atoms._calc = self._forces
            # The ranks of a parallel calculator need no broadcast either, once they have one seed.
            md.comm = ONE_PROCESS if getattr(md, "rng", None) is self._random else comm
            with self._dynamics.at_work():
                yield
        finally:
            atoms._calc, md.comm = calculator, comm

    def _take_up(self) -> None:
        """So that the user can run the dynamics on. Without forces, as after a failure, that waits for the next leg."""
        if self._forces.are_known(self._atoms) or not self._dynamics.keeps_forces:
            with self._at_work():
                self._dynamics.take_up()

    def _look(self) -> None:
        atoms = self._atoms
        self._show(State(atoms.get_positions(), atoms.cell.array[atoms.pbc], atoms.get_velocities()))

    def _put(self, state: State, atoms: ase.Atoms) -> None:
        if self._dynamics.strains and isinstance(state, ASEState):
            atoms.set_cell(state.calculation.cell, apply_constraint=False)
        # Constraints would take the jump for a step, and correct it.
        atoms.set_positions(state.positions, apply_constraint=False)
        atoms.set_momenta(state.velocities * atoms.get_masses()[:, None], apply_constraint=False)
