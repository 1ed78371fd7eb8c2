"""An OpenMM `Simulation` as an engine."""

import os
import pathlib
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import openmm
from openmm import app

from . import _checks, _openmm_trajectory, _units
from ._atoms import AtomsEngine, Region, Regions, State
from ._core import Umbrella
from ._expression import Score
from ._frame import Array, Frame
from ._openmm_dynamics import Dynamics
from ._openmm_integrators import GAS_CONSTANT, program_of
from ._openmm_scores import MOST_JOINS, Energy, Scene, force_of, has_force
from ._openmm_setup import Setup, barostats, depends_on_time
from ._openmm_umbrella import UmbrellaDynamics
from ._records import Path

__all__ = ["OpenMMEngine"]


@dataclass(frozen=True, eq=False)
class _PresentFrame(Frame):
    """Its velocities cost a call of the forces, so they are read only if a function asks for them."""

    _holder: Dynamics

    @cached_property
    def velocities(self) -> Array:
        return self._holder.velocities_in_step()


class OpenMMEngine(AtomsEngine):
    """Time is in picoseconds. Any number may be a `Quantity`. Reporters are not called.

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
            The frame also has `velocities`.
        temperature: In kelvin, for dynamics without a thermostat. They need `equilibrium`.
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
        self._simulation = simulation
        self._plain = Dynamics(simulation.context, simulation.integrator, simulation.system)
        self._energies: list[Energy] = []
        if isinstance(features, Sequence):
            features = [self._as_function(feature) for feature in features]
        super().__init__(self._as_function(score), a, b, steps, equilibrium, features)
        self._temperature = None if temperature is None else _checked_kelvin(temperature)
        self._has_barostat = bool(barostats(simulation.system))
        self._setup = Setup(self._plain, self._temperature)
        self._setup.check(equilibrium, self._faults_of_scores)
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

    def _faults_of_scores(self) -> Iterator[str]:
        for energy in self._energies:
            energy(self._plain.save())
            if depends_on_time(energy.alone):
                yield "the force of a score or a feature depends on the time: make it depend on the positions alone"
        score = self._score_of
        if self.reversal and self._has_barostat and isinstance(score, Energy) and score.joins() > MOST_JOINS:
            yield "the score's force joins molecules, which a barostat would move as one: use a CustomCompoundBondForce"

    @property
    def identity(self) -> str:
        integrator = self._plain.integrator
        parts = [self._plain.system, integrator, *(energy.force for energy in self._energies)]
        text = re.sub(
            r' (randomSeed|openmmVersion)="[^"]*"', "", "".join(map(openmm.XmlSerializer.serialize, parts))
        )
        # What the integrator writes is part of the state.
        is_custom = isinstance(integrator, openmm.CustomIntegrator)
        written = {name for _, name, _ in program_of(integrator) if name} if is_custom else set()
        for name in written:
            text = re.sub(
                rf'<Variable name="{name}" [^>]*>|<{name}/>|<{name}>.*?</{name}>', "", text, flags=re.S
            )
        parameters = sorted(
            item for item in self._plain.context.getParameters().items() if item[0] not in written
        )
        return text + repr(parameters) + self._settings() + str(self._temperature or "")

    def enter_a(self, seed: int) -> None:
        if names := sorted({type(reporter).__name__ for reporter in self._simulation.reporters}):
            warnings.warn(
                f"a run does not call the simulation's {', '.join(names)}, since it jumps between states:"
                " clear simulation.reporters, and write result.paths() with the engine's write()",
                RuntimeWarning,
                stacklevel=5,
            )
        super().enter_a(seed)

    def _show(self, frame: Frame) -> None:
        super()._show(_PresentFrame(frame.positions, frame.box, self._holder))

    def _show_new_velocities(self) -> None:
        if "velocities" in vars(self._frame):
            self._show(self._frame)

    def advance(self) -> float:
        steps, dynamics = self.steps, self._dynamics()
        dynamics.integrator.step(steps)
        self._show(dynamics.frame(self._fixed_box()))
        return steps * dynamics.dt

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
        self._show_new_velocities()

    def reverse(self) -> None:
        self._dynamics().reverse()
        self._show_new_velocities()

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
        return GAS_CONSTANT * self._setup.kelvin()

    def _fixed_box(self) -> Array | None:
        return None if self._has_barostat else self._frame.box

    def write(self, path: Path, file: str | os.PathLike[str]) -> None:
        """Writes a path as a `.pdb` file of models, or as a `.dcd` file. Both have each frame's box."""
        _openmm_trajectory.write(path, self._simulation.topology, pathlib.Path(file))


def _checked_kelvin(temperature: float) -> float:
    kelvin = _checks.finite("temperature", _units.number("temperature", temperature, "kelvin"))
    if not kelvin > 0:
        raise ValueError(f"temperature = {temperature}: must be above 0")
    return kelvin
