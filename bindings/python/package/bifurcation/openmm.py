"""An OpenMM `Simulation` as an engine."""

import os
import pathlib
import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import openmm
from openmm import app, unit

from . import _checks
from ._atoms import AtomsEngine, Region, Regions, State
from ._core import Umbrella
from ._expression import Score
from ._frame import Array, Frame
from ._openmm_dynamics import Dynamics
from ._openmm_scores import Energy, Scene, force_of, has_force
from ._openmm_umbrella import UmbrellaDynamics
from ._records import Path

__all__ = ["OpenMMEngine"]

# Others have variables of their own that a state would lack.
INTEGRATORS = (openmm.LangevinMiddleIntegrator, openmm.LangevinIntegrator, openmm.BrownianIntegrator)
# These have no noise, so they need shots that draw velocities.
DETERMINISTIC_INTEGRATORS = (openmm.VerletIntegrator, openmm.NoseHooverIntegrator)
REVERSIBLE_INTEGRATORS = (openmm.LangevinMiddleIntegrator, *DETERMINISTIC_INTEGRATORS)
# In kJ/mol/K.
GAS_CONSTANT = 0.00831446262


class OpenMMEngine(AtomsEngine):
    """Time is in picoseconds. A state is the positions, the velocities and the box. Reporters are not called.

    Args:
        simulation: In A or near it. A run moves it, and changes nothing else. An umbrella pushes in a copy.
        score: One of `bifurcation.scores`, or a `Force` whose energy is the score. Any function of a `Frame` will do
            too, but no umbrella can push along it, so it takes some ten times the legs.
        a: A is where the score is below this; or a function that says whether a `Frame` is in A. By default
            it is the score's median in a short plain run.
        b: B is where the score is above this; or such a function; or a mapping of products' names to either.
        steps: The steps of a leg. By default, the fewest over which the score's autocorrelation falls below 0.8.
        equilibrium: Your word that nothing drives the system. It allows reactive flux and two-way shots.
        features: Functions of a `Frame`, or forces, from which the run learns a better score and finds hidden routes.
        temperature: In kelvin, for a `VerletIntegrator`, which has none. It needs `equilibrium`.
    """

    # A seed takes effect only in a new context.
    slow_to_seed = True

    def __init__(
        self,
        simulation: app.Simulation,
        score: Callable[[Frame], float] | openmm.Force,
        a: Region | None = None,
        b: Regions | None = None,
        *,
        steps: int | None = None,
        equilibrium: bool = False,
        features: Sequence[Callable[[Frame], float] | openmm.Force] = (),
        temperature: float | None = None,
    ) -> None:
        self._simulation, self._system, self._integrator = (
            simulation,
            simulation.system,
            simulation.integrator,
        )
        self._plain = Dynamics(simulation.context, self._integrator, self._system)
        self._energies: list[Energy] = []
        if isinstance(features, Sequence):
            features = [self._as_function(feature) for feature in features]
        super().__init__(self._as_function(score), a, b, steps, equilibrium, features)
        self._kelvin = None if temperature is None else self._checked_kelvin(temperature)
        self._check_state_is_whole()
        if equilibrium:
            self._check_is_reversible()
        self._dt = float(self._integrator.getStepSize()._value)
        self._has_barostat = any(map(_is_barostat, self._system.getForces()))
        self._random = np.random.default_rng()
        self._umbrella: Umbrella | None = None
        self._pushed: UmbrellaDynamics | None = None
        # The dynamics that hold the state, and whether they have yet to take up a change of the umbrella.
        self._holder, self._is_stale = self._plain, False
        self._show(self._plain.save())

    def _as_function(self, score: Callable[[Frame], float] | openmm.Force) -> Callable[[Frame], float]:
        if not isinstance(score, openmm.Force):
            return score
        self._energies.append(Energy(score, self._plain))
        return self._energies[-1]

    def _checked_kelvin(self, temperature: unit.Quantity) -> float:
        if hasattr(self._integrator, "getTemperature"):
            raise ValueError(f"temperature = {temperature}: {_name(self._integrator)} has its own")
        kelvin = temperature.value_in_unit(unit.kelvin) if unit.is_quantity(temperature) else temperature
        if not _checks.finite("temperature", kelvin) > 0:
            raise ValueError(f"temperature = {temperature}: must be above 0")
        return float(kelvin)

    def _check_state_is_whole(self) -> None:
        if type(self._integrator) in DETERMINISTIC_INTEGRATORS:
            self._check_can_draw_velocities()
        elif type(self._integrator) not in INTEGRATORS:
            raise ValueError(
                f"{_name(self._integrator)} has a state that cannot be saved:"
                f" use one of {', '.join(kind.__name__ for kind in INTEGRATORS + DETERMINISTIC_INTEGRATORS)}"
            )
        elif not self._integrator.getFriction()._value > 0:
            raise ValueError(
                f"{_name(self._integrator)} has no friction, so copies of a state would never part"
            )

    def _check_can_draw_velocities(self) -> None:
        lacks = [] if self.reversal else ["equilibrium=True"]
        if type(self._integrator) is openmm.VerletIntegrator:
            lacks += [] if self._kelvin else ["a temperature"]
        elif self._integrator.getNumThermostats() != 1 or self._integrator.hasSubsystemThermostats():
            raise ValueError("a NoseHooverIntegrator must have one thermostat, for the whole system")
        if lacks:
            raise ValueError(
                f"{_name(self._integrator)} has no noise, so velocities must be drawn: give {' and '.join(lacks)}"
            )

    def _check_is_reversible(self) -> None:
        forces = self._system.getForces()
        obstacles = [
            force for force in forces if _is_barostat(force) or type(force) is openmm.AndersenThermostat
        ]
        if not isinstance(self._integrator, REVERSIBLE_INTEGRATORS):
            obstacles.append(self._integrator)
        # Stopping the centre of mass is harmless only where nothing depends on where that is.
        if not self._plain.masses.all() or any(type(force) is openmm.CustomExternalForce for force in forces):
            obstacles += [force for force in forces if type(force) is openmm.CMMotionRemover]
        if obstacles:
            raise ValueError(
                f"two-way shots cannot reverse {_name(obstacles[0])} in this system: leave out equilibrium=True"
            )

    @property
    def identity(self) -> str:
        parts = [self._system, self._integrator, *(energy.force for energy in self._energies)]
        text = re.sub(
            r' (randomSeed|openmmVersion)="[^"]*"', "", "".join(map(openmm.XmlSerializer.serialize, parts))
        )
        parameters = sorted(dict(self._plain.context.getParameters()).items())
        return text + repr(parameters) + self._settings() + str(self._kelvin or "")

    def advance(self) -> float:
        steps, dynamics = self.steps, self._dynamics()
        dynamics.integrator.step(steps)
        self._show(dynamics.frame(self._fixed_box()))
        return steps * self._dt

    def save(self) -> State:
        # The user may have moved the simulation, and its box, since the last leg.
        return self._holder.save(None if self._holder is self._plain else self._fixed_box())

    def restore(self, state: State) -> None:
        self._holder = self._plain if self._umbrella is None else self._under(self._umbrella, state)
        self._holder.restore(state)
        self._is_stale = False
        self._show(state)

    def reseed(self, seed: int) -> None:
        self._return_to_simulation()
        self._random = np.random.default_rng(seed)
        self._pushed, self._is_stale = None, self._umbrella is not None
        self._plain.reseed(self._random)
        for energy in self._energies:
            energy.take_parameters()

    def draw_velocities(self) -> None:
        self._dynamics().draw_velocities(self._kt(), self._random)

    def reverse(self) -> None:
        self._dynamics().reverse()

    @property
    def set_umbrella(self) -> Callable[[Umbrella | None], None] | None:
        """`None` if OpenMM cannot push along the score."""
        score = self._score_of
        can_push = isinstance(score, Energy) or (
            isinstance(score, Score) and has_force(score, self._plain, self._frame.box)
        )
        return self._set_umbrella if can_push and self.reversal else None

    def _set_umbrella(self, umbrella: Umbrella | None) -> None:
        self._umbrella, self._is_stale = umbrella, umbrella is not None
        if umbrella is None:
            self._return_to_simulation()

    def _return_to_simulation(self) -> None:
        holder, self._holder = self._holder, self._plain
        if holder is not self._plain:
            # OpenMM refuses to read a state that has blown up, and the run has heard of that already.
            with suppress(openmm.OpenMMException):
                self._plain.restore(holder.save(self._fixed_box()))

    def _under(self, umbrella: Umbrella, frame: Frame) -> UmbrellaDynamics:
        assert isinstance(self._score_of, Score | Energy)
        if self._pushed is None:
            score = force_of(
                self._score_of, Scene(frame, self._plain.context.getMolecules(), self._has_barostat)
            )
            self._pushed = UmbrellaDynamics(self._plain, score, umbrella, self._kt(), self._random)
        self._pushed.set_umbrella(umbrella)
        return self._pushed

    def _dynamics(self) -> Dynamics:
        if self._is_stale:
            self.restore(self.save())
        return self._holder

    def _kt(self) -> float:
        return GAS_CONSTANT * (self._kelvin or float(self._integrator.getTemperature()._value))

    def _fixed_box(self) -> Array | None:
        return None if self._has_barostat else self._frame.box

    def write(self, path: Path, file: str | os.PathLike[str]) -> None:
        """Writes a path as a `.pdb` file of models, or as a `.dcd` file, which also has each frame's box."""
        target, topology = pathlib.Path(file), self._simulation.topology
        if target.suffix == ".pdb":
            with target.open("w") as text:
                app.PDBFile.writeHeader(topology, text)
                for number, state in enumerate(path.states, 1):
                    app.PDBFile.writeModel(topology, state.positions * unit.nanometer, text, number)
                app.PDBFile.writeFooter(topology, text)
        elif target.suffix == ".dcd":
            with target.open("wb") as binary:
                dcd = app.DCDFile(binary, topology, self._dt, interval=self.steps)
                for state in path.states:
                    box = (
                        [openmm.Vec3(*row) for row in state.box] * unit.nanometer if len(state.box) else None
                    )
                    dcd.writeModel(state.positions * unit.nanometer, periodicBoxVectors=box)
        else:
            raise ValueError(f"file = {str(target)!r}: must end in .pdb or .dcd")


def _name(part: object) -> str:
    return type(part).__name__


def _is_barostat(force: openmm.Force) -> bool:
    return _name(force).endswith("Barostat") and force.getFrequency() > 0
