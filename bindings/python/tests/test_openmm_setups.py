"""The OpenMM adapter on the list of set-ups that the one for C++ is tested on, and on what only Python can set up.

With `OPENMM_SETUPS_ERROR=0.06`, every rate of the list is checked to that error.
"""

import math
import os

import numpy as np
import openmm
import pytest
from engines import agrees
from openmm import app, unit
from openmm_setups import KELVIN, RESTRAINT, ROWS, SetUp, field

import bifurcation
from bifurcation.openmm import OpenMMEngine
from bifurcation.scores import coordination

DEAR_ERROR = float(os.environ.get("OPENMM_SETUPS_ERROR", 0))
BRUTE_FORCE_ERROR = 1000**-0.5


def rows(is_wanted):
    return pytest.mark.parametrize("row", list(filter(is_wanted, ROWS)), ids=lambda row: row.parts)


@rows(lambda row: True)
def test_a_set_up_is_judged_as_in_the_list(row):
    if row.shots != "none" and row.parts.split()[0] not in ("verlet", "frictionless", "nose-hoover", "mts"):
        assert SetUp(row.parts).engine(equilibrium=False).advance() == pytest.approx(0.04)
    if row.shots == "two-way":
        assert SetUp(row.parts).engine().set_umbrella
        return
    with pytest.raises(ValueError) as refusal:
        SetUp(row.parts).engine()
    assert all(words.strip() in str(refusal.value) for words in row.note.split(","))
    assert ("leave out equilibrium=True" in str(refusal.value)) == (row.shots == "forward")


@rows(lambda row: "bath" in row.parts)
def test_reversal_retraces_a_path(row):
    with pytest.raises(ValueError, match="give equilibrium=True"):
        SetUp(row.parts).engine(equilibrium=False)
    engine, scores = SetUp(row.parts).engine(), []
    engine.draw_velocities()
    for leg in range(3):
        engine.advance()
        scores.append(engine.score())
        if leg == 1:
            engine.reverse()
    assert scores[2] == pytest.approx(scores[0], abs=1e-9) != scores[1]


@rows(lambda row: row.shots == "two-way" and (row.note if DEAR_ERROR else "*" in row.note))
def test_the_rate_is_that_of_brute_force(row):
    """At a barrier that brute force can climb, one run in ten sees an arrival by chance, and gives reactive flux up."""
    for seed in range(4):
        result = bifurcation.rate(SetUp(row.parts).engine(), DEAR_ERROR or 0.13, seed, max_seconds=0)
        while result.status == "stopped" and not result.fallback:
            result = result.resume(max_seconds=0.05)
        if result.fallback != "not_rare":
            break
    expected = float(row.note.rstrip("*"))
    errors = math.log(result.rate / expected) / math.hypot(result.rel_error, BRUTE_FORCE_ERROR)
    print(
        f"\n{row.parts:36}{result.rate:.3g} +- {result.rel_error:.1%}, {errors:+.1f} errors from brute force"
    )
    assert result.reliable and result.shots == "reactive_flux" and agrees(result, expected, BRUTE_FORCE_ERROR)


def pushing(strength):
    forces = np.zeros((2, 3))
    forces[:, 0] = -strength, strength
    return 0, forces


def wave(state):
    return pushing(0.1 * math.sin(state.getTime()._value))


def late_ramp(state):
    return pushing(state.getStepCount() > 10**6)


def memory(state, calls=[]):  # noqa: B006
    calls.append(1)
    return pushing(len(calls))


def steady(state):
    return pushing(1)


@pytest.mark.parametrize(
    ("function", "words"), [(wave, "the time"), (late_ramp, "the time"), (memory, "the past")]
)
def test_a_force_that_changes_by_itself_is_refused(function, words):
    for equilibrium in False, True:
        with pytest.raises(ValueError, match=f"depends on {words}"):
            SetUp("langevin", [openmm.PythonForce(function)]).engine(equilibrium)
    if words == "the time":
        with pytest.raises(ValueError, match="a feature depends on the time"):
            SetUp("langevin").engine(features=[openmm.PythonForce(function)])


@pytest.mark.parametrize("parts", ["langevin remover", "nose-hoover", "custom"])
def test_the_checks_leave_the_context_as_it_was(parts):
    def description():
        everything = context.getState(
            positions=True, velocities=True, parameters=True, integratorParameters=True
        )
        return openmm.XmlSerializer.serialize(everything)

    setup = SetUp(parts, [openmm.PythonForce(steady)])
    context = setup.simulation.context
    setup.simulation.step(7)
    before = description()
    setup.engine(equilibrium=parts != "custom")
    assert description() == before


def test_a_system_that_blows_up_is_refused():
    with pytest.raises(ValueError, match="minimize its energy"):
        SetUp("langevin", [field("q / x", {0: 1})]).engine()


@pytest.mark.parametrize("parts", ["custom", "mts-langevin"])
def test_what_an_integrator_writes_is_part_of_the_state_and_not_of_the_identity(parts):
    setup = SetUp(parts)
    engine = setup.engine(equilibrium=False)
    identity = engine.identity
    engine.advance()
    state, height = engine.save(), setup.simulation.context.getParameter("height")
    engine.advance()
    assert engine.identity == identity
    engine.restore(state)
    assert setup.simulation.context.getParameter("height") == height
    setup.simulation.integrator.setStepSize(0.001)
    assert engine.identity != identity


def test_default_tip4p_water_with_a_restraint_takes_an_umbrella():
    forcefield, model = app.ForceField("tip4pew.xml"), app.Modeller(app.Topology(), [])
    model.addSolvent(forcefield, model="tip4pew", boxSize=openmm.Vec3(1.6, 1.6, 1.6))
    system = forcefield.createSystem(model.topology, app.PME, nonbondedCutoff=0.7 * unit.nanometer)
    system.addForce(field(RESTRAINT, {0: 10}))
    system.addForce(openmm.MonteCarloBarostat(1, KELVIN))
    simulation = app.Simulation(model.topology, system, openmm.LangevinMiddleIntegrator(KELVIN, 1, 0.002))
    simulation.context.setPositions(model.positions)
    score = -coordination(0, range(4, system.getNumParticles(), 4), 3 * unit.angstrom)
    assert OpenMMEngine(simulation, score, b=-1, equilibrium=True).set_umbrella
