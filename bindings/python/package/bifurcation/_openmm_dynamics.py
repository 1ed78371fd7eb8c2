"""The states, seeds and velocities of one OpenMM `Context`.

OpenMM's numbers are in nanometres, picoseconds, daltons and kJ/mol.
"""

from dataclasses import dataclass

import numpy as np
import openmm

from ._atoms import State
from ._frame import Array, Frame
from ._openmm_chain import Chain, ChainState
from ._openmm_integrators import Kick, scheme_of

CONSTRAINT_TOLERANCE = 1e-8
# The series of sqrt(1 - x), after its first term.
ROOT_SERIES = (-1 / 2, -1 / 8)
# The share of a kick's time over which forces are differenced. Less would show their rounding, and more their curvature.
PROBE = 0.1
ALL_GROUPS = -1


@dataclass(frozen=True, eq=False)
class CustomState(State):
    # A `CustomIntegrator`'s, and the context's parameters, which it may change.
    variables: openmm.State


class Dynamics:
    def __init__(self, context: openmm.Context, integrator: openmm.Integrator, system: openmm.System) -> None:
        self.context, self.integrator, self.system = context, integrator, system
        atoms = range(system.getNumParticles())
        self.masses = np.array([[system.getParticleMass(atom)._value] for atom in atoms])
        self._inverse_masses: Array = np.divide(
            1, self.masses, np.zeros_like(self.masses), where=self.masses > 0
        )
        self.fixed_atoms = {
            atom for atom in atoms if not (self.masses[atom, 0] or system.isVirtualSite(atom))
        }
        self._is_periodic = system.usesPeriodicBoundaryConditions()
        self._has_constraints = system.getNumConstraints() > 0
        self._has_virtual_sites = any(map(system.isVirtualSite, atoms))
        self._read_integrator()

    def _read_integrator(self) -> None:
        self.scheme, self.dt = scheme_of(self.integrator), float(self.integrator.getStepSize()._value)
        self._kicks = self.scheme.kicks if self.scheme else ()
        self._lags = bool(self.scheme and self.scheme.lags)
        self._has_variables = isinstance(self.integrator, openmm.CustomIntegrator) and not self._kicks
        has_chain = self.scheme and isinstance(self.integrator, openmm.NoseHooverIntegrator)
        self._chain = Chain(self.context, self.integrator) if has_chain else None

    def frame(self, fixed_box: Array | None) -> Frame:
        now = self.context.getState(positions=True)
        return Frame(self._read(now, now.Positions), self._box(now) if fixed_box is None else fixed_box)

    def save(self, fixed_box: Array | None = None) -> State:
        now = self.context.getState(positions=True, velocities=True)
        box = self._box(now) if fixed_box is None else fixed_box
        parts = self._read(now, now.Positions), box, self._read(now, now.Velocities)
        if self._has_variables:
            return CustomState(*parts, self.context.getState(parameters=True, integratorParameters=True))
        return ChainState(*parts, self._chain.get()) if self._chain else State(*parts)

    def restore(self, state: State) -> None:
        if isinstance(state, CustomState):
            self.context.setState(state.variables)
        self.place(state)
        self.context.setVelocities(state.velocities)
        if self._chain and isinstance(state, ChainState):
            self._chain.set(state.chain)

    def place(self, frame: Frame) -> None:
        if len(frame.box):
            self.context.setPeriodicBoxVectors(*frame.box)
        self.context.setPositions(frame.positions)

    def reseed(self, random: np.random.Generator) -> None:
        """A seed is read only when a context is made, so the user's own seeds can be put back."""
        old_seeds = set_seeds(self.integrator, self.system, random)
        # `preserveState` would bring back the old random numbers too.
        now = self.context.getState(
            positions=True, velocities=True, parameters=True, integratorParameters=True
        )
        try:
            self.context.reinitialize()
        finally:
            for part, seed in old_seeds:
                part.setRandomNumberSeed(seed)
            self.context.setState(now)
        self._read_integrator()

    def energy(self) -> float:
        return float(self.context.getState(energy=True).getPotentialEnergy()._value)

    def forces(self, groups: int = ALL_GROUPS) -> Array:
        now = self.context.getState(forces=True, groups=groups)
        return self._read(now, now.Forces)

    def velocities_in_step(self) -> Array:
        """Those at the time of the positions, which a reversal just negates."""
        own = self._velocities()
        if not self._lags:
            return own
        try:
            self._constrain(own + self.lag())
            return self._velocities()
        finally:
            self.context.setVelocities(own)

    def reverse(self) -> None:
        self._constrain(-self._velocities() - 2 * self.lag())
        if self._chain:
            self._chain.set(-self._chain.get())

    def draw_velocities(self, kt: float, random: np.random.Generator) -> None:
        """From the integrator's own law, in which a mode of frequency w is colder than k_B T by (w h)^2 at a step.

        Maxwell's would heat the stiff modes. So a draw of that is multiplied by sqrt(1 - the sum of h^2 H / m), where h is
        the time of a kick, and H is the Hessian of its forces' energy.
        """
        positions = self._read(self.context.getState(positions=True), openmm.State.Positions)
        gains, probe = [self._gain(kick) for kick in self._kicks], PROBE * self._kicks[-1].time
        term = np.sqrt(kt * self._inverse_masses) * random.standard_normal(positions.shape)
        drawn = term - self._lags * gains[0]
        for coefficient in ROOT_SERIES:
            if self._has_constraints:
                self._constrain(term)
                term = self._velocities()
            try:
                self._move(positions + probe * term)
                pairs = zip(self._kicks, gains, strict=True)
                term = np.sum(
                    [(gain - self._gain(kick)) * (kick.time / probe) for kick, gain in pairs], axis=0
                )
            finally:
                self.context.setPositions(positions)
            drawn += coefficient * term
        self._constrain(drawn)
        if self._chain:
            self._chain.draw(random)

    def lag(self, groups: int = ALL_GROUPS) -> Array:
        """By how much those groups' forces leave the velocities behind the positions."""
        if not self._lags:
            return np.zeros((len(self.masses), 3))
        return self._gain(Kick(groups & self._kicks[0].groups, self._kicks[0].time))

    def _gain(self, kick: Kick) -> Array:
        return kick.time * self._inverse_masses * self.forces(kick.groups)

    def _move(self, positions: Array) -> None:
        self.context.setPositions(positions)
        if self._has_virtual_sites:
            self.context.computeVirtualSites()

    def _velocities(self) -> Array:
        return self._read(self.context.getState(velocities=True), openmm.State.Velocities)

    def _constrain(self, velocities: Array) -> None:
        self.context.setVelocities(velocities)
        self.context.applyVelocityConstraints(CONSTRAINT_TOLERANCE)

    def _read(self, now: openmm.State, what: int) -> Array:
        """The public getters spend some 50 microseconds on units, more than a step of a small molecule."""
        vectors = np.empty((len(self.masses), 3))
        now._getVectorAsNumpy(what, vectors)
        return vectors

    def _box(self, now: openmm.State) -> Array:
        return np.array(now.getPeriodicBoxVectors()._value) if self._is_periodic else np.empty((0, 3))

    def with_only(self, forces: list[openmm.Force], platform: openmm.Platform | None = None) -> "Dynamics":
        """For the energy of some forces, which it takes over."""
        system, integrator = openmm.System(), openmm.VerletIntegrator(1)
        system.setDefaultPeriodicBoxVectors(*self.system.getDefaultPeriodicBoxVectors())
        for _ in self.masses:
            system.addParticle(1)
        for force in forces:
            system.addForce(force)
        return Dynamics(self.context_like_this(system, integrator, platform), integrator, system)

    def context_like_this(
        self, system: openmm.System, integrator: openmm.Integrator, platform: openmm.Platform | None = None
    ) -> openmm.Context:
        """By default on the same platform, and with the same values of the parameters that both have."""
        own = self.context.getPlatform()
        settings = {name: own.getPropertyValue(self.context, name) for name in own.getPropertyNames()}
        context = openmm.Context(system, integrator, platform or own, {} if platform else settings)
        self.share_parameters(context)
        return context

    def share_parameters(self, other: openmm.Context) -> None:
        for name in set(self.context.getParameters()) & set(other.getParameters()):
            other.setParameter(name, self.context.getParameter(name))


def set_seeds(
    integrator: openmm.Integrator, system: openmm.System, random: np.random.Generator
) -> list[tuple[openmm.Integrator | openmm.Force, int]]:
    """Returns each part that has a seed, with its old one."""
    parts = [part for part in [integrator, *system.getForces()] if hasattr(part, "setRandomNumberSeed")]
    old_seeds = [(part, part.getRandomNumberSeed()) for part in parts]
    seeds = [int(random.integers(1, 2**31)) for _ in parts]
    for part, seed in zip(parts, seeds, strict=True):
        # On a GPU it shares the integrator's generator, and must have its seed.
        is_shared = isinstance(part, openmm.AndersenThermostat) and parts[0] is integrator
        part.setRandomNumberSeed(seeds[0] if is_shared else seed)
    return old_seeds
