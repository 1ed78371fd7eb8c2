"""The umbrella: when an engine is given one, and how the adapters push."""

import itertools
import math

import ase
import numpy as np
import openmm
import pytest
from ase import units
from ase.calculators.lj import LennardJones
from ase.md.langevin import Langevin
from engines import Tilted, agrees, runner_rate
from openmm_setups import SetUp
from test_openmm import KELVIN, KT, positions_of, simulate, well_engine, wells

import bifurcation
from bifurcation.ase import ASEEngine
from bifurcation.openmm import OpenMMEngine
from bifurcation.scores import centre, distance, position

DT = 0.01


@pytest.fixture(scope="module")
def umbrellas():
    """Two that a pilot has made."""

    class Keeping(Tilted):
        def set_umbrella(self, umbrella):
            super().set_umbrella(umbrella)
            given.append(umbrella)

    given = []
    bifurcation.rate(Keeping(), 0.5)
    distinct = list({tuple(umbrella.slopes): umbrella for umbrella in given if umbrella}.values())
    return [distinct[-1], distinct[len(distinct) // 2]]


def scores_around(umbrella):
    return umbrella.low + umbrella.spacing * np.linspace(-20, len(umbrella.slopes) + 20, 37)


def test_an_engine_that_pushes_gives_the_exact_rate_and_is_told_only_of_changes():
    engine = Tilted(16)
    result = bifurcation.rate(engine)
    assert result.reliable and result.shots == "reactive_flux" and agrees(result, runner_rate(16))
    assert engine.told[0] and all(old != new for old, new in itertools.pairwise(engine.told))
    assert engine.umbrella is None


def test_an_engine_has_no_umbrella_after_a_pause_or_an_exception():
    class Failing(Tilted):
        calls = itertools.count()

        def advance(self):
            if self.umbrella and next(self.calls) == 5000:
                raise InterruptedError
            return super().advance()

    engine = Failing(16)
    result = bifurcation.rate(engine, max_seconds=0)
    while len(engine.told) < 20:
        result = result.resume(max_seconds=0)
        assert engine.umbrella is None
    with pytest.raises(InterruptedError):
        result.resume()
    assert engine.umbrella is None
    assert result.resume().rate == bifurcation.rate(Tilted(16)).rate


def test_an_engine_that_pushes_too_hard_is_told_so():
    engine = Tilted(16, strength=2.5)
    with pytest.raises(bifurcation.Error, match="umbrella"):
        bifurcation.rate(engine)
    assert engine.umbrella is None


def test_the_table_is_that_of_the_functions(umbrellas):
    umbrella = umbrellas[0]
    knots = umbrella.low + umbrella.spacing * np.arange(len(umbrella.slopes))
    assert list(map(umbrella.ln_weight, knots)) == pytest.approx(umbrella.ln_weights)
    for score in scores_around(umbrella):
        assert umbrella.slope(score) == pytest.approx(np.interp(score, knots, umbrella.slopes))


def bond_length(offset):
    force = openmm.CustomBondForce("r - offset")
    force.addGlobalParameter("offset", offset)
    force.addBond(0, 1)
    force.setUsesPeriodicBoundaryConditions(True)
    return force


@pytest.mark.parametrize(
    "score",
    [distance(0, 1) - 100, bond_length(100), 2 * distance(centre([0, 1]), 1) - 100],
    ids=["formula", "force", "call back"],
)
def test_openmm_pushes_with_the_umbrellas_own_slope_and_from_the_same_velocities(umbrellas, score):
    """From rest, Verlet's first step moves an atom by dt^2 / 2m times its force. The bond reaches across the box."""
    system = openmm.System()
    system.setDefaultPeriodicBoxVectors(*1000 * np.eye(3))
    for _ in range(2):
        system.addParticle(2)
    system.addForce(idle := openmm.HarmonicBondForce())
    idle.setUsesPeriodicBoundaryConditions(True)
    simulation = simulate(system, openmm.VerletIntegrator(DT), np.eye(2, 3))
    engine = OpenMMEngine(simulation, score, 0, 1, steps=1, equilibrium=True, temperature=KELVIN)
    assert umbrellas[0].slopes != umbrellas[1].slopes
    for umbrella in umbrellas:
        for value in scores_around(umbrella):
            simulation.context.setPositions([(0, 0, 0), (100 + value - 1000, 0, 0)])
            simulation.context.setVelocities(np.zeros((2, 3)))
            engine.set_umbrella(umbrella)
            assert engine.advance() == DT
            engine.set_umbrella(None)
            force = -4 * positions_of(simulation)[0, 0] / DT**2
            assert force == pytest.approx(KT * umbrella.slope(value), rel=1e-4, abs=1e-8)


def test_the_umbrella_leaves_a_barostat_its_molecules(umbrellas):
    bonds = openmm.CustomBondForce("r / 9")
    for atom in range(1, 10):
        bonds.addBond(0, atom)
    with pytest.raises(ValueError, match="joins molecules"):
        SetUp("langevin barostat").engine(score=bonds)
    setup = SetUp("langevin barostat")
    setup.simulation.step(10)
    engine = setup.engine(score=sum(distance(centre([atom]), 0) for atom in range(1, 6)))
    engine.set_umbrella(umbrellas[0])
    engine.advance()
    assert len(engine._pushed.context.getMolecules()) == 32


def test_ase_pushes_likewise(umbrellas):
    atoms = ase.Atoms("Ar2", [(0, 0, 0), (9, 0, 0)], cell=3 * [1000], pbc=True, calculator=LennardJones())
    dynamics = Langevin(atoms, 1.0, temperature_K=KELVIN, friction=1e-30, fixcm=False)
    engine = ASEEngine(dynamics, distance(0, 1) - 100, 0, 1, steps=1, equilibrium=True)
    engine.set_umbrella(umbrella := umbrellas[0])
    for value in scores_around(umbrella):
        atoms.set_positions([(0, 0, 0), (100 + value - 1000, 0, 0)])
        atoms.set_momenta(np.zeros((2, 3)))
        engine.advance()
        force = -2 * atoms.get_masses()[0] * atoms.positions[0, 0]
        assert force == pytest.approx(units.kB * KELVIN * umbrella.slope(value), abs=1e-9)
        assert not atoms.constraints


def test_a_state_is_the_same_with_and_without_the_umbrella(umbrellas):
    engine = OpenMMEngine(wells(), 4 + position(0, 0), 3.2, 4.9, steps=3, equilibrium=True)
    start = engine.save()
    engine.set_umbrella(umbrellas[0])
    engine.restore(start)
    assert umbrellas[0].slope(engine.score()) and engine.save().velocities == pytest.approx(start.velocities)


def test_a_plain_function_and_a_driven_system_take_no_umbrella():
    assert well_engine(equilibrium=True).set_umbrella is None
    assert OpenMMEngine(wells(), position(0, 0), -0.8, 0.9, steps=3).set_umbrella is None


def test_a_run_leaves_the_simulation_as_it_was():
    def description():
        parts = map(openmm.XmlSerializer.serialize, [simulation.system, simulation.integrator])
        return [*parts, dict(simulation.context.getParameters()), simulation.context]

    simulation = wells()
    before = description()
    engine = OpenMMEngine(simulation, position(0, 0), -0.8, 0.9, steps=3, equilibrium=True)
    bifurcation.rate(engine, max_legs=3000)
    assert engine._pushed and description() == before
    assert positions_of(simulation)[0, 0] == engine.score()


def test_drawn_velocities_do_not_heat_a_stiff_mode():
    """A spring has kT / 2 of potential energy at any time step. With Maxwell's velocities it would have a third more."""
    system, springs = openmm.System(), openmm.CustomExternalForce(f"(x^2 + y^2 + z^2) / 2 / {DT}^2")
    for _ in range(200):
        springs.addParticle(system.addParticle(1))
    system.addForce(springs)
    simulation = simulate(system, openmm.LangevinMiddleIntegrator(KELVIN, 1, DT), np.zeros((200, 3)))
    engine = OpenMMEngine(simulation, springs, 0, 1, steps=1, equilibrium=True)
    engine.reseed(1)
    energies = [(engine.draw_velocities(), engine.advance(), engine.score())[2] for _ in range(105)]
    assert np.mean(energies[5:]) == pytest.approx(300 * KT, rel=4 * math.sqrt(2.3 / 60_000))
