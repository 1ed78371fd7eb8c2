"""What is known of an OpenMM integrator. `bifurcation/openmm_integrators.hpp` knows the same."""

import re
from dataclasses import dataclass

import openmm

# In kJ/mol/K.
GAS_CONSTANT = 0.00831446262

# The lines of `MTSIntegrator` and `MTSLangevinIntegrator`. Those that keep the constraints have no mirror image.
KICK = re.compile(r"v=v\+0\.5\*\(dt/(\d+)\)\*f(\d+)/m")
DRIFT = re.compile(r"x=x\+\(dt/\d+\)\*v")
NOISE = "v=a*v + b*sqrt(kT/m)*gaussian"
CONSTRAINT = re.compile(r"x1=x|v=v\+\(x-x1\)/\(dt/\d+\)")


@dataclass(frozen=True)
class Kick:
    """The forces of some groups, as a mask, and the time for which they act on either side of a position."""

    groups: int
    time: float


@dataclass(frozen=True)
class Scheme:
    has_noise: bool
    # That of its thermostat.
    kelvin: float | None = None
    # The shortest is last. There are none unless it can be reversed.
    kicks: tuple[Kick, ...] = ()
    # Whether its velocities are a kick behind its positions.
    lags: bool = False


def scheme_of(integrator: openmm.Integrator) -> Scheme | None:
    """`None` if its state cannot be saved."""
    leap = (Kick(integrator.getIntegrationForceGroups(), integrator.getStepSize()._value / 2),)
    match integrator:
        case openmm.LangevinMiddleIntegrator() if integrator.getFriction()._value > 0:
            return Scheme(True, integrator.getTemperature()._value, leap, lags=True)
        case openmm.LangevinMiddleIntegrator():
            return Scheme(False, integrator.getTemperature()._value, leap, lags=True)
        case openmm.VerletIntegrator():
            return Scheme(False, None, leap, lags=True)
        case openmm.NoseHooverIntegrator() if _has_one_chain(integrator):
            return Scheme(False, integrator.getTemperature()._value, leap, lags=True)
        case openmm.BrownianIntegrator():
            return Scheme(True, integrator.getTemperature()._value)
        case openmm.CustomIntegrator():
            texts = [expression for _, _, expression in program_of(integrator)]
            has_noise = any(re.search(r"\b(gaussian|uniform)\b", text) for text in texts)
            return _multiple_time_steps(integrator) or Scheme(has_noise)
    return None


def _has_one_chain(integrator: openmm.NoseHooverIntegrator) -> bool:
    return (
        type(integrator) is openmm.NoseHooverIntegrator
        and integrator.getNumThermostats() == 1
        and not integrator.hasSubsystemThermostats()
    )


def program_of(integrator: openmm.CustomIntegrator) -> list[tuple[int, str, str]]:
    """The kind, the variable and the expression of each line."""
    return [integrator.getComputationStep(line) for line in range(integrator.getNumComputations())]


def _multiple_time_steps(integrator: openmm.CustomIntegrator) -> Scheme | None:
    """It is known by its program, since it has lost its class if it comes from a file."""
    idle = integrator.UpdateContextState, integrator.ConstrainPositions, integrator.ConstrainVelocities
    lines = [f"{name}={text}" for kind, name, text in program_of(integrator) if kind not in idle]
    lines = [line for line in lines if not CONSTRAINT.fullmatch(line)]
    kicks = {(int(found[1]), int(found[2])) for line in lines if (found := KICK.fullmatch(line))}
    is_known = all(KICK.fullmatch(line) or DRIFT.fullmatch(line) or line == NOISE for line in lines)
    if not (kicks and is_known and lines == lines[::-1]):
        return None
    dt = integrator.getStepSize()._value
    ordered = tuple(Kick(1 << group, dt / substeps / 2) for substeps, group in sorted(kicks))
    if NOISE not in lines:
        return Scheme(False, None, ordered)
    kept, fresh, kt = map(integrator.getGlobalVariableByName, ["a", "b", "kT"])
    # A user may have changed one of the two factors alone.
    kelvin = kt / GAS_CONSTANT * (fresh**2 / (1 - kept**2) if kept < 1 else 1)
    return Scheme(fresh > 0, kelvin, ordered)
