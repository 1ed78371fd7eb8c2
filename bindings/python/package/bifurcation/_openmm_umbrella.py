"""Dynamics under an umbrella. They have a context of their own, so the user's `System` never changes."""

import copy
from dataclasses import replace

import numpy as np
import openmm

from ._atoms import State
from ._core import Umbrella
from ._frame import Array
from ._openmm_dynamics import Dynamics, set_seeds

# The table has the first knot, the spacing, and then a parabola for each piece: the one below the first knot, and the one
# above each knot. OpenMM's splines would not be the energy that the run counts with.
ENERGY = (
    "table(row) + part * (table(row + 1) + part * table(row + 2)); row = 5 + 3 * knot; part = place - knot;"
    " knot = max(-1, min(floor(place), {last_knot})); place = (score - table(0)) / table(1)"
)


def table_of(umbrella: Umbrella, kt: float) -> list[float]:
    weights, rises = np.array(umbrella.ln_weights), umbrella.spacing * np.array(umbrella.slopes)
    below = [weights[0] - rises[0], rises[0], 0]
    above = np.column_stack([weights, rises, np.diff(rises, append=rises[-1]) / 2])
    return [umbrella.low, umbrella.spacing, *(-kt * np.append(below, above)).tolist()]


class UmbrellaDynamics(Dynamics):
    """Its states are those of the plain dynamics: their velocities lag by half a kick of the plain forces alone."""

    def __init__(
        self,
        plain: Dynamics,
        score: openmm.Force,
        umbrella: Umbrella,
        kt: float,
        random: np.random.Generator,
    ) -> None:
        system, integrator = copy.deepcopy(plain.system), copy.deepcopy(plain.integrator)
        self._umbrella, self._kt, group = umbrella, kt, _group_for_umbrella(plain)
        self._force = openmm.CustomCVForce(ENERGY.format(last_knot=len(umbrella.slopes) - 1))
        self._force.addCollectiveVariable("score", score)
        self._force.addTabulatedFunction("table", openmm.Discrete1DFunction(table_of(umbrella, kt)))
        self._force.setForceGroup(group)
        self._groups = 1 << group
        system.addForce(self._force)
        integrator.setIntegrationForceGroups(plain.integrator.getIntegrationForceGroups() | self._groups)
        set_seeds(integrator, system, random)
        super().__init__(plain.context_like_this(system, integrator), integrator, system)

    def set_umbrella(self, umbrella: Umbrella) -> None:
        if umbrella is not self._umbrella:
            self._force.getTabulatedFunction(0).setFunctionParameters(table_of(umbrella, self._kt))
            self._force.updateParametersInContext(self.context)
            self._umbrella = umbrella

    def save(self, fixed_box: Array | None = None) -> State:
        state = super().save(fixed_box)
        return replace(state, velocities=state.velocities + self.lag(self._groups))

    def restore(self, state: State) -> None:
        super().restore(state)
        self.context.setVelocities(state.velocities - self.lag(self._groups))


def _group_for_umbrella(plain: Dynamics) -> int:
    """One of its own, for its share of the lag. But multiple time steps know only theirs, and have no lag."""
    assert plain.scheme
    if not plain.scheme.lags:
        return plain.scheme.kicks[-1].groups.bit_length() - 1
    system = plain.system
    used = {force.getForceGroup() for force in system.getForces()}
    used |= {getattr(force, "getReciprocalSpaceForceGroup", int)() for force in system.getForces()}
    # The last group is the sign bit of a mask.
    if not (free := set(range(31)) - used):
        raise ValueError("the system uses every force group below 31, and the umbrella needs one")
    return max(free)
