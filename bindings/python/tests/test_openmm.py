"""The OpenMM adapter, against brute force that does not use it."""

import functools
import io
import itertools
import math
from pathlib import Path

import numpy as np
import openmm
import pytest
from engines import agrees, brute_force
from openmm import app, unit

import bifurcation
from bifurcation.openmm import OpenMMEngine
from bifurcation.scores import dihedral, position

KELVIN, KT = 300, 2.4943


def simulate(system, integrator, positions, topology=None):
    integrator = integrator or openmm.LangevinMiddleIntegrator(KELVIN, 2, 0.02)
    for part in [integrator, *system.getForces()]:
        if hasattr(part, "setRandomNumberSeed"):
            part.setRandomNumberSeed(1)
    platform = openmm.Platform.getPlatformByName("Reference")
    simulation = app.Simulation(topology or app.Topology(), system, integrator, platform)
    simulation.context.setPositions(positions)
    simulation.context.setVelocitiesToTemperature(KELVIN, 1)
    return simulation


def wells(copies=1, integrator=None, force=None):
    """Independent particles, each in a double well with a barrier of 5 kT."""
    system, well = openmm.System(), openmm.CustomExternalForce("barrier * (x^2 - 1)^2 + 10 * (y^2 + z^2)")
    well.addGlobalParameter("barrier", 5 * KT)
    for _ in range(copies):
        well.addParticle(system.addParticle(1))
    for each in [well, force] if force else [well]:
        system.addForce(each)
    return simulate(system, integrator, [(-1, 0, 0)] * copies)


def well_engine(simulation=None, **options):
    return OpenMMEngine(
        simulation or wells(), lambda frame: frame.positions[0, 0], -0.8, 0.9, **{"steps": 3} | options
    )


def positions_of(simulation):
    return np.array(simulation.context.getState(positions=True).getPositions(asNumpy=True)._value)


def wells_by_brute_force(integrator=None):
    simulation = wells(40, integrator)

    def advance():
        simulation.integrator.step(3)
        return 3 * simulation.integrator.getStepSize()._value, positions_of(simulation)[:, 0] > 0.9

    def restart(in_b):
        simulation.context.setPositions(np.where(in_b[:, None], [-1.0, 0, 0], positions_of(simulation)))

    return brute_force(advance, restart, 300)


def test_every_method_agrees_with_brute_force():
    expected = wells_by_brute_force()
    for score in position(0, "x"), lambda frame: frame.positions[0, 0]:
        result = bifurcation.rate(OpenMMEngine(wells(), score, -0.8, 0.9, steps=3, equilibrium=True), 0.13)
        assert result.reliable and result.shots == "reactive_flux" and agrees(result, *expected)
    for shots in "forward", "two_way":
        result = bifurcation.rate(well_engine(equilibrium=True), 0.13, shots=shots)
        assert result.status == "done" and agrees(result, *expected)


def test_named_regions_are_products_and_the_adapter_makes_a_matrix():
    x, y = position(0, "x"), position(0, "y")
    b = {"up": (x > 0.9) & (y > 0), "down": 0.9}
    result = bifurcation.rate(OpenMMEngine(wells(), x, -0.8, b, steps=3), 0.2)
    assert abs(result.products["up"].share - 0.5) < 4 * result.products["up"].share_error < 0.3
    assert result.paths(1, "down")[0].states[-1].positions[0, 1] < 0
    with pytest.raises(ValueError, match="b has the names"):
        OpenMMEngine(wells(), x, -0.8, {})

    mirrored = wells()
    mirrored.context.setPositions([(1, 0, 0)])
    states = {"left": (wells(), x, x < -0.9), "right": (mirrored, -x, x > 0.9)}
    matrix = bifurcation.rate_matrix(functools.partial(OpenMMEngine, steps=3), states, 0.2)
    for at in (0, 1), (1, 0):
        error = math.hypot(matrix.rel_errors[at], result.rel_error)
        assert abs(math.log(matrix.rates[at] / result.rate)) < 4 * error


def test_brownian_dynamics_agree_with_brute_force():
    result = bifurcation.rate(well_engine(wells(1, openmm.BrownianIntegrator(KELVIN, 2, 0.01))))
    assert result.reliable and agrees(
        result, *wells_by_brute_force(openmm.BrownianIntegrator(KELVIN, 2, 0.01))
    )


def dimer():
    """Two atoms with a short and a long bond, in a gas of six others at 100 bar."""
    system, topology = openmm.System(), app.Topology()
    system.setDefaultPeriodicBoxVectors(*1.2 * np.eye(3))
    topology.setUnitCellDimensions((1.2, 1.2, 1.2))
    repulsion = openmm.NonbondedForce()
    repulsion.setNonbondedMethod(repulsion.CutoffPeriodic)
    repulsion.setCutoffDistance(0.2 * 2 ** (1 / 6))
    for _ in range(8):
        system.addParticle(40)
        repulsion.addParticle(0, 0.2, 1)
        topology.addAtom("Ar", app.element.argon, topology.addResidue("AR", topology.addChain()))
    bond = openmm.CustomBondForce(f"{4 * KT} * (((r - 0.5) / 0.1)^2 - 1)^2")
    bond.addBond(0, 1)
    # So few atoms alone would let the box collapse.
    stiffness = openmm.CustomVolumeForce("100 * (v - 1.7)^2")
    for force in repulsion, bond, stiffness, openmm.MonteCarloBarostat(100, KELVIN, 4):
        system.addForce(force)
    grid = 0.4 * np.array(list(itertools.product(range(2), repeat=3)))
    return simulate(system, openmm.LangevinMiddleIntegrator(KELVIN, 10, 0.008), grid, topology)


def dimer_engine(**options):
    def length(frame):
        return math.dist(*frame.positions[:2])

    return OpenMMEngine(dimer(), length, 0.42, 0.6, **{"steps": 8} | options)


def test_a_dimer_under_a_barostat_agrees_with_brute_force():
    simulation = dimer()
    start = simulation.context.getState(positions=True, velocities=True)

    def advance():
        simulation.integrator.step(8)
        return 0.064, np.array(math.dist(*positions_of(simulation)[:2]) > 0.6)

    expected = brute_force(advance, lambda _: simulation.context.setState(start), 200)
    engine = dimer_engine()
    result = bifurcation.rate(engine, 0.13)
    assert result.status == "done" and agrees(result, *expected)


def test_a_restore_brings_back_the_box_and_a_seed_the_same_future():
    engine = dimer_engine(steps=40)
    engine.advance()
    start, ends = engine.save(), []
    for seed in 1, 2, 1:
        engine.reseed(seed)
        engine.restore(start)
        assert all(np.array_equal(value, getattr(engine.save(), name)) for name, value in vars(start).items())
        engine.advance()
        ends.append(engine.save().box[0, 0])
    assert ends[0] == ends[2] and len({*ends, start.box[0, 0]}) == 3


def alanine(integrator, **options):
    pdb = app.PDBFile(str(Path(__file__).parents[3] / "examples-c/alanine/alanine.pdb"))
    system = app.ForceField("amber99sb.xml").createSystem(pdb.topology, constraints=app.HBonds)
    integrator.setConstraintTolerance(1e-10)
    simulation = simulate(system, integrator, pdb.positions, pdb.topology)
    return OpenMMEngine(simulation, dihedral(4, 6, 8, 14), -60, 50, steps=10, equilibrium=True, **options)


@pytest.mark.parametrize(
    "make",
    [
        lambda: alanine(openmm.LangevinMiddleIntegrator(KELVIN, 1e-14, 0.002)),
        lambda: alanine(openmm.VerletIntegrator(0.002), temperature=KELVIN * unit.kelvin),
        lambda: alanine(openmm.NoseHooverIntegrator(KELVIN, 20, 0.002)),
        lambda: alanine(openmm.MTSIntegrator(0.002, [(0, 2)]), temperature=KELVIN),
    ],
)
def test_a_constrained_molecule_retraces_its_steps_when_reversed(make):
    engine = make()
    engine.reseed(1)
    engine.draw_velocities()
    engine.advance()
    states = [engine.save()]
    for _ in range(2):
        engine.advance()
        states.append(engine.save())
        engine.reverse()
    assert np.abs(states[1].positions - states[0].positions).max() > 1e-2
    assert np.abs(states[2].positions - states[0].positions).max() < 1e-6


def test_a_nose_hoover_chain_is_drawn_from_its_own_law_and_restored():
    engine = alanine(openmm.NoseHooverIntegrator(KELVIN, 50, 0.002))
    engine.reseed(1)
    drawn, later = [], []
    for _ in range(800):
        engine.draw_velocities()
        drawn.append(engine.save())
        engine.advance()
        later.append(engine.save())
    spreads = [np.std([state.chain for state in states[200:]], axis=0) for states in (drawn, later)]
    assert spreads[0] == pytest.approx(spreads[1], rel=4 / math.sqrt(600))
    engine.restore(drawn[-2])
    engine.advance()
    assert engine.save().positions == pytest.approx(later[-2].positions, abs=1e-9)


def test_drawn_velocities_have_the_temperature():
    engine = well_engine(wells(4000), equilibrium=True)
    engine.reseed(1)
    engine.draw_velocities()
    assert np.mean(engine.save().velocities ** 2) == pytest.approx(KT, rel=4 * math.sqrt(2 / 12000))


def test_a_function_reads_velocities_that_a_reversal_just_negates():
    engine = alanine(
        openmm.LangevinMiddleIntegrator(KELVIN, 1, 0.002),
        features=[lambda frame: frame.velocities[5, 0], lambda frame: 2 * unit.angstrom],
    )
    seen = []
    for act in engine.draw_velocities, engine.advance, engine.reverse, engine.draw_velocities:
        act()
        seen.append(engine.features()[0])
    assert seen[2] == pytest.approx(-seen[1], abs=1e-6) and len({round(abs(each), 5) for each in seen}) == 3
    state = engine.save()
    engine.advance()
    engine.restore(state)
    assert engine.features() == pytest.approx([seen[3], 0.2])
    assert np.array_equal(engine.save().velocities, state.velocities)


def test_a_run_takes_velocities_in_a_feature_and_notices_them_in_the_score():
    def energy(frame):
        x = frame.positions[0, 0]
        return x + 0.02 * (1 - x**2) * frame.velocities[0, 0] ** 2

    options = {"steps": 3, "equilibrium": True, "features": [lambda frame: frame.velocities[0, 0]]}
    assert bifurcation.rate(OpenMMEngine(wells(), position(0, 0), -0.8, 0.9, **options), max_legs=3000).legs
    result = bifurcation.rate(OpenMMEngine(wells(), energy, -0.8, 0.9, **options), max_legs=3000)
    assert result.fallback == "velocities"


def test_reporters_are_not_ignored_in_silence():
    simulation = wells()
    engine = well_engine(simulation)
    simulation.reporters.append(app.StateDataReporter(io.StringIO(), 1, step=True))
    with pytest.warns(RuntimeWarning, match="StateDataReporter") as caught:
        bifurcation.rate(engine, max_legs=10, least_watched_time=1 * unit.femtosecond)
    assert caught[0].filename == __file__


def test_a_checkpoint_resumes_in_the_same_system_only(tmp_path):
    def changed():
        simulation = wells()
        simulation.context.setParameter("barrier", 1)
        return simulation

    first = bifurcation.rate(well_engine, max_legs=300, checkpoint=tmp_path / "run")
    assert (
        bifurcation.rate(well_engine, max_legs=first.legs + 300, checkpoint=tmp_path / "run").legs
        > first.legs
    )
    for simulation in changed(), wells(1, openmm.LangevinMiddleIntegrator(310, 2, 0.02)):
        with pytest.raises(bifurcation.Error, match="cannot resume"):
            bifurcation.rate(well_engine(simulation), checkpoint=tmp_path / "run")

    simulation = changed()
    well_engine(simulation).reseed(1)
    assert simulation.context.getParameter("barrier") == 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: well_engine(temperature=0), "must be above 0"),
        (lambda: well_engine(temperature=unit.nanometer * 1), "temperature is in nanometer"),
        (lambda: OpenMMEngine(wells(), len, -1), "b is missing"),
        (lambda: OpenMMEngine(wells(), len, b=1 * unit.radian), "in degrees or in radians"),
        (lambda: well_engine(steps=0), "steps = 0"),
        (lambda: OpenMMEngine(wells(), len, 1, -1, steps=1), "a must be below b"),
        (lambda: OpenMMEngine(wells(), 0, -1, 1, steps=1), "function of a Frame"),
        (lambda: bifurcation.rate(well_engine(), shots="two_way"), "need a reversal"),
    ],
)
def test_what_would_be_wrong_is_refused_by_name(make, words):
    with pytest.raises((TypeError, ValueError, bifurcation.Error), match=words):
        make()
