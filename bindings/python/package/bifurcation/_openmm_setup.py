"""What a set-up of OpenMM allows. `bifurcation/openmm_setup.hpp` judges alike, and one list of set-ups tests both."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import openmm

from ._frame import Array
from ._openmm_dynamics import Dynamics
from ._openmm_fields import Fields

# With so many free molecules around, a system's centre of mass says nothing of where its tied atoms are.
LEAST_SOLVENT = 100
# The correction for Andersen's collisions is of first order in their chance, so the second is then below 1%.
MOST_COLLISION_CHANCE = 0.1
TRIAL_STEPS = 4
# In picoseconds, and no period divides them all.
TRIAL_TIMES = (0.3183, 27.18, 3141.6, 1.414e6)
# As shares of the largest force. A solver that starts from its last answer shows the past within the first.
PAST_TOLERANCE, TIME_TOLERANCE = 1e-3, 1e-5


def barostats(system: openmm.System) -> list[openmm.Force]:
    return [
        force for force in system.getForces() if _name(force).endswith("Barostat") and force.getFrequency()
    ]


class Setup:
    """`temperature` is the user's, in kelvin."""

    def __init__(self, plain: Dynamics, temperature: float | None) -> None:
        self._plain, self._temperature, self._name = plain, temperature, _name(plain.integrator)

    def check(self, equilibrium: bool, more_faults: Callable[[], Iterator[str]]) -> None:
        """Raises with all that stands in the way. The context is left as it was."""
        try:
            self._plain.energy()
        except openmm.OpenMMException as error:
            raise ValueError(f"the simulation has no start, so call context.setPositions: {error}") from None
        obstacles = (
            list(self._obstacles_to_reversal())
            if self._plain.scheme and self._needs_shots(equilibrium)
            else []
        )
        faults = [*self._faults(equilibrium), *more_faults(), *obstacles]
        if faults:
            way_out = ["or leave out equilibrium=True, for forward shots, which cost far more"]
            faults += way_out if faults == obstacles and self._has_noise() else []
            raise ValueError("\n- ".join(["this simulation cannot be used as it is:", *faults]))

    def _needs_shots(self, equilibrium: bool) -> bool:
        return equilibrium or not self._has_noise()

    def kelvin(self) -> float:
        """That of the positions' law.

        Andersen's collisions come before a whole kick, and not in its middle. That is as if the forces were stronger, and
        so the system colder, by half their chance.
        """
        return (self._thermostats_kelvin() or self._temperature or math.nan) * (
            1 - self._collision_chance() / 2
        )

    def _collision_chance(self) -> float:
        if not self._forces(openmm.AndersenThermostat):
            return 0
        frequency = self._plain.context.getParameter(openmm.AndersenThermostat.CollisionFrequency())
        return -math.expm1(-frequency * self._plain.integrator.getStepSize()._value)

    def _thermostats_kelvin(self) -> float | None:
        if self._collision_chance():
            return float(self._plain.context.getParameter(openmm.AndersenThermostat.Temperature()))
        return self._plain.scheme.kelvin if self._plain.scheme else None

    def _has_noise(self) -> bool:
        return bool(self._plain.scheme and self._plain.scheme.has_noise or self._collision_chance())

    def _forces(self, kind: type) -> list[openmm.Force]:
        return [force for force in self._plain.system.getForces() if isinstance(force, kind)]

    def _faults(self, equilibrium: bool) -> Iterator[str]:
        if self._temperature and self._thermostats_kelvin():
            yield f"the thermostat has its own temperature: leave out temperature={self._temperature:g}"
        if not self._plain.scheme:
            yield f"{self._name} has a state that cannot be saved: {_replacement(self._plain.integrator)}"
            return
        if not self._has_noise() and not equilibrium:
            yield f"{self._name} has no noise, so copies part only by drawn velocities: give equilibrium=True"
        yield from self._faults_in_motion()

    def _faults_in_motion(self) -> list[str]:
        context = self._plain.context
        start = context.getState(positions=True, velocities=True, parameters=True, integratorParameters=True)
        try:
            return list(self._trial(start))
        except openmm.OpenMMException as error:
            return [f"the system fails within {2 * TRIAL_STEPS} steps, so minimize its energy first: {error}"]
        finally:
            context.setState(start)

    def _trial(self, start: openmm.State) -> Iterator[str]:
        plain, context = self._plain, self._plain.context
        plain.integrator.step(TRIAL_STEPS)
        saved, forces, parameters = plain.save(), plain.forces(), dict(context.getParameters())
        if not np.isfinite(forces).all():
            yield f"the system blows up within {TRIAL_STEPS} steps: minimize its energy first"
            return
        time, count = context.getTime(), context.getStepCount()
        if depends_on_time(plain):
            yield "a force depends on the time, so there is no one rate: hold it constant, in a run for each value"
        plain.integrator.step(TRIAL_STEPS)
        plain.restore(saved)
        context.setTime(time)
        context.setStepCount(count)
        if _differ(forces, plain.forces(), PAST_TOLERANCE):
            yield "a restored state has other forces than before: remove the force that depends on the past"
        context.setState(start)
        plain.integrator.step(TRIAL_STEPS)
        has_parted = not np.array_equal(plain.save().positions, saved.positions)
        for name, value in parameters.items():
            if has_parted and context.getParameter(name) == value != start.getParameters()[name]:
                yield f"the integrator changes {name} with the time, so there is no one rate: hold it constant"

    def _obstacles_to_reversal(self) -> Iterator[str]:
        scheme, kelvin = self._plain.scheme, self._thermostats_kelvin() or self._temperature
        assert scheme
        if not scheme.kicks:
            yield f"{self._name} cannot be reversed: use LangevinMiddleIntegrator, with the same friction"
        elif not kelvin:
            yield f"{self._name} has no temperature at which to draw velocities: give a temperature"
        if self._collision_chance() and (scheme.kelvin or scheme.kicks and not scheme.lags):
            yield f"AndersenThermostat is reversed only with VerletIntegrator: use that, or one thermostat of {self._name}'s kind"
        elif self._collision_chance() > MOST_COLLISION_CHANCE:
            yield "AndersenThermostat hits an atom more than once in ten steps: shorten the step"
        if self._collision_chance() and barostats(self._plain.system):
            yield "AndersenThermostat beside a barostat gives shots too low a rate: use LangevinMiddleIntegrator in its place"
        for barostat in barostats(self._plain.system):
            own = self._plain.context.getParameter(barostat.Temperature())
            if kelvin and not math.isclose(own, kelvin, rel_tol=1e-5):
                yield f"{_name(barostat)} is at {own:g} K, and the dynamics at {kelvin:g} K: give both one temperature"
        fields = Fields(self._plain, self._plain.save())
        if self._forces(openmm.CMMotionRemover) and self._centre_matters(fields):
            yield (
                "CMMotionRemover cools the centre of mass, which restraints or fixed atoms hold already:"
                " leave it out, as by removeCMMotion=False"
            )
        if fields.drive_a_current():
            yield "a force that is not periodic drives a current through the box: restrain what it pulls, or make it periodic"

    def _centre_matters(self, fields: Fields) -> bool:
        tied = fields.tied_atoms()
        solvent = sum(
            len(atoms) > 1 and tied.isdisjoint(atoms) for atoms in self._plain.context.getMolecules()
        )
        return bool(tied) and not (
            self._plain.system.usesPeriodicBoundaryConditions() and solvent >= LEAST_SOLVENT
        )


def depends_on_time(dynamics: Dynamics) -> bool:
    """It leaves the context's clock changed."""
    forces, dt = dynamics.forces(), dynamics.integrator.getStepSize()._value
    for time in TRIAL_TIMES:
        dynamics.context.setTime(time)
        dynamics.context.setStepCount(round(time / dt) + 1)
        if _differ(forces, dynamics.forces(), TIME_TOLERANCE):
            return True
    return False


def _differ(forces: Array, others: Array, tolerance: float) -> bool:
    return not np.abs(others - forces).max() <= tolerance * np.abs(forces).max()


def _replacement(integrator: openmm.Integrator) -> str:
    match integrator:
        case openmm.VariableLangevinIntegrator():
            return "use LangevinMiddleIntegrator, with a fixed step"
        case openmm.VariableVerletIntegrator():
            return "use VerletIntegrator, with a fixed step"
        case openmm.CompoundIntegrator():
            return "make the context with the one integrator that is to run"
        case _ if type(integrator) is openmm.NoseHooverIntegrator:
            return "give it one thermostat, for the whole system"
    return "use LangevinMiddleIntegrator if the physics allows, or else an engine of your own"


def _name(part: object) -> str:
    return type(part).__name__
