"""Each of ASE's dynamics under the adapter, against the unbroken dynamics and against what ASE says they conserve."""

import math

import numpy as np
import pytest
from ase import constraints, units
from ase_systems import DYNAMICS, KT, dynamics_of, engine_options, fluid

import bifurcation
from bifurcation.ase import ASEEngine
from bifurcation.scores import distance, position

pytestmark = pytest.mark.filterwarnings("ignore:fixcm=True heats")

DETERMINISTIC = [name for name in DYNAMICS if not name.startswith(("Langevin", "Bussi"))]


def engine_of(name, dynamics, steps=10, score=None):
    return ASEEngine(dynamics, score or distance(0, 1), 1.55, 2.6, steps=steps, **engine_options(name))


def conserved(dynamics):
    if hasattr(dynamics, "get_gibbs_free_energy"):
        return dynamics.get_gibbs_free_energy()
    return getattr(dynamics, "get_conserved_energy", dynamics.atoms.get_total_energy)()


class Spring:
    """Does an umbrella's part."""

    def slope(self, score):
        return -8 * (score - 2.1)

    def ln_weight(self, score):
        return -4 * (score - 2.1) ** 2


@pytest.mark.parametrize("name", DYNAMICS)
def test_a_restored_state_goes_on_as_the_unbroken_dynamics_do(name):
    plain, dynamics = dynamics_of(name), dynamics_of(name)
    dynamics.run(3)
    engine = engine_of(name, dynamics, 20)
    plain.run(23)
    engine.advance()
    state = engine.save()

    engine.set_umbrella(Spring())
    engine.draw_velocities()
    engine.advance()
    engine.set_umbrella(None)

    plain.rng = np.random.default_rng(2)
    plain.run(20)
    # The user can also run the dynamics on from where the engine has left them.
    for go_on in engine.advance, lambda: dynamics.run(20):
        engine.reseed(2)
        engine.restore(state)
        go_on()
        assert np.abs(dynamics.atoms.positions - plain.atoms.positions).max() < 1e-9
        assert np.abs(dynamics.atoms.cell - plain.atoms.cell).max() < 1e-9


@pytest.mark.parametrize("name", [*DETERMINISTIC, "LangevinBAOAB, hydrostatic", "LangevinBAOAB, any cell"])
def test_reversed_dynamics_retrace_their_steps(name):
    dynamics, limit = dynamics_of(name), 1e-9
    engine = engine_of(name, dynamics, 20)
    if name.startswith("Langevin"):
        # Its force on the cell lags by half a step, so it retraces only to first order.
        dynamics.gamma, dynamics.barostat_gamma, limit = 0, 0, 1e-3
        dynamics.dt, engine = dynamics.dt / 4, engine_of(name, dynamics, 80)
    engine.draw_velocities()
    start = engine.save()
    engine.advance()
    assert np.abs(engine.save().positions - start.positions).max() > 0.5
    engine.reverse()
    engine.advance()
    assert np.abs(engine.save().positions - start.positions).max() < limit
    assert np.abs(engine.save().box - start.box).max() < limit


@pytest.mark.parametrize(
    ("name", "freedoms"),
    [
        ("NoseHooverChainNVT", 3),
        ("IsotropicMTKNPT", 7),
        ("MTKNPT", 12),
        ("MaskedMTKNPT", 8),
        ("NPT, fixed cell", 1),
        ("NPT, isotropic", 2),
        ("NPT", 7),
    ],
)
def test_each_drawn_variable_of_a_thermostat_or_barostat_holds_half_kt(name, freedoms):
    dynamics = dynamics_of(name, counts=(1, 1, 1))
    engine, atoms, shares = engine_of(name, dynamics), dynamics.atoms, []
    at_rest = conserved(dynamics) - atoms.get_kinetic_energy()
    for _ in range(400):
        engine.draw_velocities()
        shares.append((conserved(dynamics) - atoms.get_kinetic_energy() - at_rest) / (KT / 2))
    assert np.mean(shares) == pytest.approx(freedoms, abs=4 * math.sqrt(2 * freedoms / len(shares)))


@pytest.mark.parametrize("name", ["LangevinBAOAB, hydrostatic", "LangevinBAOAB, any cell"])
def test_a_drawn_piston_has_the_law_that_its_own_noise_gives_it(name):
    dynamics = dynamics_of(name, counts=(1, 1, 1))
    engine, drawn, own = engine_of(name, dynamics), [], []
    dynamics.P_tau = dynamics.dt / 100
    dynamics.set_temperature(dynamics.temperature_K)
    for _ in range(1000):
        engine.draw_velocities()
        drawn.append(np.square(dynamics.p_eps))
        dynamics._barostat_BAOAB_OU()
        own.append(np.square(dynamics.p_eps))
    assert np.mean(drawn, axis=0) == pytest.approx(np.mean(own, axis=0), rel=4 * math.sqrt(4 / 1000))


@pytest.mark.parametrize("name", DETERMINISTIC)
def test_under_an_umbrella_its_energy_is_conserved_with_the_rest(name):
    """The score is long, and turns with the cell, so that a wrong virial would do work."""
    score = position(22, 0) - position(0, 0) + position(22, 1) - position(0, 1)
    dynamics = dynamics_of(name)
    dynamics.dt /= 8
    score = score - score(bifurcation.Frame(dynamics.atoms.positions, dynamics.atoms.cell.array))
    engine, energies, works = engine_of(name, dynamics, 20, score), [], []
    engine.set_umbrella(Spring())
    engine.draw_velocities()
    for _ in range(10):
        engine.advance()
        works.append(-Spring().ln_weight(engine.score()))
        energies.append(conserved(dynamics) / KT + works[-1])
    assert np.ptp(works) > 5 and np.ptp(energies) < 0.05


@pytest.mark.parametrize(
    "name", ["Langevin", "LangevinBAOAB, hydrostatic", "Bussi", "IsotropicMTKNPT", "NPT"]
)
def test_no_forces_are_computed_twice(name):
    dynamics = dynamics_of(name)
    dynamics.atoms.calc.calls.clear()
    engine = engine_of(name, dynamics, 2)
    start = engine.save()
    for umbrella in Spring(), None:
        engine.set_umbrella(umbrella)
        engine.restore(start)
        engine.draw_velocities()
        point = engine.save()
        engine.advance()
        engine.advance()
        engine.restore(point)
        engine.reverse()
        engine.advance()
    calls = dynamics.atoms.calc.calls
    assert len(calls) == len(set(calls)) == 1 + 2 * 6


@pytest.mark.parametrize(
    ("masses", "own", "heat", "words"),
    [
        ((15,), [], 4 / 3, "heats these atoms to 400 K"),
        ((1, 30), [], 1, "for fixcm=False with FixCom, at 300 K"),
        ((15,), [constraints.FixAtoms([0])], 1, "for fixcm=False, at 300 K"),
    ],
)
def test_with_fixcm_draws_have_the_temperature_that_the_dynamics_keep(masses, own, heat, words):
    atoms = fluid(masses, counts=(2, 1, 1))
    atoms.calc.get_forces, atoms.constraints = lambda atoms: np.zeros((4, 3)), own
    dynamics = DYNAMICS["Langevin, fixcm"](atoms)
    dynamics.set_friction(0.2 / dynamics.dt)
    with pytest.warns(UserWarning, match=words):
        engine = engine_of("", dynamics, 5)
    for change in engine.draw_velocities, engine.advance:
        energies = []
        for _ in range(300):
            change()
            energies.append(atoms.get_kinetic_energy())
        assert np.mean(energies) / (4.5 * KT) == pytest.approx(heat, rel=4 * math.sqrt(1.3 / 4.5 / 300))
    assert dynamics.fix_com and atoms.constraints == own and dynamics.temp == 300 * units.kB
