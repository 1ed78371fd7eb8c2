"""The ASE adapter, against brute force that does not use it."""

import math
import re
import runpy
from types import SimpleNamespace

import ase.io
import ase.parallel
import numpy as np
import pytest
from ase import Atoms, constraints, units
from ase.build import bulk
from ase.calculators.emt import EMT
from ase.calculators.lj import LennardJones
from ase.calculators.mixing import MixedCalculator, SumCalculator
from ase.calculators.plumed import Plumed
from ase.md.andersen import Andersen
from ase.md.bussi import Bussi
from ase.md.langevin import Langevin
from ase.md.nvtberendsen import NVTBerendsen
from ase.md.verlet import VelocityVerlet
from ase.parallel import DummyMPI
from ase_systems import KELVIN, KT, dynamics_of
from engines import agrees, brute_force
from references import EXAMPLES
from tblite.ase import TBLite

import bifurcation
from bifurcation.ase import ASEEngine
from bifurcation.scores import distance


class Wells:
    """Each atom is alone in a double well with a barrier of 4 kT. It is far quicker than a real calculator."""

    def get_forces(self, atoms):
        forces = -8 * KT * atoms.positions
        forces[:, 0] *= 2 * (atoms.positions[:, 0] ** 2 - 1)
        return forces


def langevin(atoms, kelvin=KELVIN, fixcm=False, timestep=8 * units.fs):
    friction, rng = 0.03 / units.fs, np.random.default_rng(1)
    return Langevin(atoms, timestep, temperature_K=kelvin, friction=friction, fixcm=fixcm, rng=rng)


def andersen(atoms):
    return Andersen(atoms, 4 * units.fs, KELVIN, 0.05, fixcm=False)


def wells(copies=1):
    return Atoms(f"H{copies}", [(-1, 0, 0)] * copies, calculator=Wells())


def well_engine(dynamics, **options):
    return ASEEngine(
        dynamics,
        lambda frame: frame.positions[0, 0],
        -0.8,
        lambda frame: frame.positions[0, 0] > 0.9,
        steps=1,
        **options,
    )


def test_the_rate_agrees_with_brute_force_and_its_paths_can_be_read(tmp_path):
    crowd = langevin(wells(100))

    def advance():
        crowd.step()
        return 0.008, crowd.atoms.positions[:, 0] > 0.9

    def restart(in_b):
        crowd.atoms.positions[in_b], crowd.atoms.arrays["momenta"][in_b] = (-1, 0, 0), 0

    expected = brute_force(advance, restart, 1000)
    engine = well_engine(langevin(wells()))
    result = bifurcation.rate(engine, 0.14)
    assert result.status == "done" and agrees(result, *expected)

    path = result.paths()[0]
    for name in "path.traj", "path.extxyz":
        engine.write(path, tmp_path / name)
        images = ase.io.read(tmp_path / name, ":")
        assert [image.positions[0, 0] for image in images] == pytest.approx(path.scores, abs=1e-7)
        assert [image.info["time"] for image in images] == pytest.approx(path.times)


def copper(constraint=None):
    atoms = bulk("Cu", cubic=True)
    atoms.calc, atoms.constraints = EMT(), [constraint] if constraint else []
    return atoms


@pytest.mark.parametrize("thermostat", [langevin, andersen])
def test_a_state_and_a_seed_fix_the_future(thermostat):
    engine = well_engine(thermostat(copper(constraints.FixCom())))
    start, ends = engine.save(), []
    for seed in 1, 2, 1:
        engine.reseed(seed)
        engine.restore(start)
        for _ in range(10):
            engine.advance()
        ends.append(engine.save().positions)
    assert np.abs(ends[0] - ends[2]).max() < 1e-12 and np.abs(ends[0] - ends[1]).max() > 1e-3
    assert np.array_equal(start.box, copper().cell)


def test_drawn_velocities_have_the_temperature_and_spare_fixed_atoms():
    atoms = wells(4001)
    atoms.set_masses(np.linspace(1, 100, len(atoms)))
    atoms.set_constraint(constraints.FixAtoms([0]))
    engine = well_engine(langevin(atoms), equilibrium=True)
    engine.draw_velocities()
    drawn = atoms.get_velocities()
    assert (
        atoms.get_temperature() == pytest.approx(KELVIN, rel=4 * math.sqrt(2 / 12000)) and not drawn[0].any()
    )
    engine.reverse()
    assert np.array_equal(atoms.get_velocities(), -drawn)


def test_without_friction_atoms_retrace_their_steps_when_reversed():
    dynamics = langevin(copper())
    dynamics.set_friction(0)
    engine = well_engine(dynamics, equilibrium=True)
    engine.draw_velocities()
    positions = [engine.save().positions]
    for _ in range(2):
        for _ in range(5):
            engine.advance()
        positions.append(engine.save().positions)
        engine.reverse()
    assert np.abs(positions[1] - positions[0]).max() > 1e-2
    assert np.abs(positions[2] - positions[0]).max() < 1e-10


def test_a_checkpoint_resumes_in_the_same_system_only(tmp_path):
    def run(dynamics, legs):
        return bifurcation.rate(well_engine(dynamics), max_legs=legs, checkpoint=tmp_path / "run")

    first = run(langevin(wells()), 100)
    assert run(langevin(wells()), first.legs + 100).legs > first.legs
    for other in (
        langevin(wells(), 310),
        langevin(wells(), timestep=0.1),
        langevin(wells(2)),
        andersen(wells()),
    ):
        with pytest.raises(bifurcation.Error, match="cannot resume"):
            run(other, 100)


def lennard_jones_sum(epsilon=0.1, weight=1.0):
    inner = SumCalculator([LennardJones(epsilon=epsilon, rc=2.0)])
    return MixedCalculator(EMT(), inner, 1.0, weight)


def test_a_checkpoint_is_refused_once_a_calculator_within_another_has_changed(tmp_path):
    """Too little, or too far off, for the forces to show."""

    def run(calculator, charge=0):
        atoms = copper()
        atoms.calc = calculator
        atoms.set_initial_charges([charge] * 4)
        engine = ASEEngine(langevin(atoms), distance(0, 1), 2.6, 4, steps=1)
        return bifurcation.rate(engine, max_legs=10, checkpoint=tmp_path / "run")

    run(lennard_jones_sum())
    run(lennard_jones_sum())
    for other in [lennard_jones_sum(0.2)], [lennard_jones_sum(weight=2.0)], [lennard_jones_sum(), 1]:
        with pytest.raises(bifurcation.Error, match="cannot resume"):
            run(*other)


def test_a_checkpoint_is_refused_once_the_forces_have_changed_though_no_parameter_shows_it(tmp_path):
    def run(barrier):
        engine = ASEEngine(dynamics_of("Bussi", barrier=barrier), distance(0, 1), 1.6, 2.6, steps=1)
        return bifurcation.rate(engine, max_legs=50, checkpoint=tmp_path / "run")

    run(6)
    saved = (tmp_path / "run").read_bytes()
    with pytest.raises(bifurcation.Error, match="cannot resume .* the calculator has changed"):
        run(6.5)
    assert (tmp_path / "run").read_bytes() == saved
    run(6)


def test_a_run_under_a_barostat_resumes_from_any_cell_and_its_paths_have_theirs(tmp_path):
    def engine(dynamics):
        return ASEEngine(dynamics, distance(0, 1), 1.6, 2.6, steps=5, equilibrium=True)

    dynamics = dynamics_of("IsotropicMTKNPT", counts=(2, 2, 1))
    first, states = engine(dynamics), []
    bifurcation.rate(first, max_legs=10, checkpoint=tmp_path / "run")
    for _ in range(2):
        first.advance()
        states.append(first.save())
    bifurcation.rate(engine(dynamics), max_legs=20, checkpoint=tmp_path / "run")

    first.write(bifurcation.Path(np.arange(2.0), np.zeros(2), states), tmp_path / "path.traj")
    cells = [image.cell.array for image in ase.io.read(tmp_path / "path.traj", ":")]
    assert np.array_equal(cells, [state.box for state in states]) and not np.allclose(*cells)


class SecondRank(DummyMPI):
    """What ASE sees in a worker that mpi4py has started."""

    rank, size = 1, 2

    def broadcast(self, values, root):
        values[...] = 0.5


@pytest.mark.parametrize("thermostat", [langevin, andersen, lambda atoms: Bussi(atoms, 0.5, KELVIN, 5)])
def test_a_worker_has_its_own_noise_and_writes_its_own_files_under_mpi(thermostat, monkeypatch, tmp_path):
    def path():
        atoms = wells(2)
        atoms.set_momenta(np.full((2, 3), 0.1))
        engine = well_engine(thermostat(atoms))
        engine.reseed(1)
        for _ in range(20):
            engine.advance()
        return engine, bifurcation.Path(np.zeros(1), np.zeros(1), [engine.save()])

    alone = path()[1].states[0].positions
    monkeypatch.setattr(ase.parallel.world, "comm", SecondRank())
    engine, found = path()
    assert ase.parallel.world.rank == 1 and np.array_equal(found.states[0].positions, alone)
    for name in "path.traj", "path.extxyz":
        engine.write(found, tmp_path / name)
    monkeypatch.undo()
    for name in "path.traj", "path.extxyz":
        assert ase.io.read(tmp_path / name).positions == pytest.approx(alone, abs=1e-7)


def test_a_feature_sees_the_present_velocities():
    dynamics = langevin(wells())
    engine = well_engine(dynamics, equilibrium=True, features=[lambda frame: frame.velocities[0, 0]])
    for change in engine.draw_velocities, engine.advance, engine.reverse:
        change()
        assert engine.features() == [dynamics.atoms.get_velocities()[0, 0]] != [0]


def test_observers_are_not_ignored_in_silence():
    dynamics = langevin(wells())
    dynamics.attach(print)
    with pytest.warns(UserWarning, match="observers"):
        well_engine(dynamics)


def test_a_calculator_that_fails_leaves_the_atoms_as_the_user_set_them_up():
    dynamics = dynamics_of("LangevinBAOAB")
    engine, calculator = (
        ASEEngine(dynamics, distance(0, 1), 1.6, 2.6, steps=1, equilibrium=True),
        dynamics.atoms.calc,
    )
    calculator.barrier = None
    with pytest.raises(TypeError):
        engine.advance()
    engine.set_umbrella(None)
    assert dynamics.atoms.calc is calculator and dynamics.comm is ase.parallel.world


class Metadynamics(Plumed):
    def __init__(self):
        self.input = ["d: DISTANCE ATOMS=1,2", "UPPER_WALLS ARG=d AT=3 KAPPA=1", "METAD ARG=d PACE=1"]


def late_constraint():
    dynamics = dynamics_of("Bussi")
    dynamics.atoms.set_constraint(constraints.FixCom())
    return dynamics


def sheared():
    dynamics = dynamics_of("NPT")
    dynamics.set_stress([0, 0, 0, 0, 0, 0.01])
    return dynamics


@pytest.mark.filterwarnings("ignore:The implementation of `fixcm=True`")
@pytest.mark.parametrize(
    ("make", "options", "refusals"),
    [
        (
            lambda: VelocityVerlet(wells(), 1),
            {"equilibrium": False},
            ["give equilibrium=True and a temperature"],
        ),
        (lambda: langevin(wells()), {"temperature": 300}, ["of its own"]),
        (lambda: andersen(wells()), {}, ["use Langevin with a friction"]),
        (lambda: langevin(wells(), fixcm=True), {}, ["set fixcm=False"]),
        (lambda: NVTBerendsen(Atoms("H"), 1, taut=9, temperature_K=9), {}, ["use Bussi", "no calculator"]),
        (lambda: type("Mine", (VelocityVerlet,), {})(wells(), 1), {}, ["Mine .* use VelocityVerlet$"]),
        (
            lambda: langevin(copper(constraints.FixBondLength(0, 1)), np.array([[300], [400]] * 2)),
            {},
            ["several temperatures", "FixBondLengths.* leave out equilibrium=True"],
        ),
        (lambda: langevin(Atoms("H2", calculator=Metadynamics())), {}, ["METAD changes with time"]),
        (lambda: dynamics_of("NoseHooverChainNVT"), {}, ["all atoms move together.* FixCom"]),
        (late_constraint, {}, ["before the constraints"]),
        (sheared, {}, ["not one pressure", "relative to other atoms$"]),
    ],
)
def test_all_that_would_be_wrong_is_refused_at_once_with_its_remedy(make, options, refusals):
    with pytest.raises(ValueError) as error:
        well_engine(make(), **{"equilibrium": True} | options)
    lines = str(error.value).split(";\n")
    assert len(lines) == len(refusals) and all(map(re.search, refusals, lines)), lines


def test_without_a_thermostat_a_score_may_be_a_position_if_something_holds_the_atoms():
    for atoms in wells(2), copper(constraints.FixCom()):
        assert well_engine(VelocityVerlet(atoms, 1), equilibrium=True, temperature=KELVIN).reversal


def test_the_first_legs_of_the_reaction_cost_one_calculation_a_step_and_resume_with_that_method_only(
    tmp_path, monkeypatch
):
    """Its rate takes minutes: see docs/ase.md."""
    transfer, calls = runpy.run_path(str(EXAMPLES / "malonaldehyde.py"))["transfer"], []
    calculate = TBLite.calculate
    monkeypatch.setattr(TBLite, "calculate", lambda *given: calls.append(calculate(*given)))

    def run(legs):
        return bifurcation.rate(transfer(250, a=-0.7, steps=2), max_legs=legs, checkpoint=tmp_path / "run")

    legs = run(100).legs
    # The example's LangevinBAOAB has asked for the forces at the start.
    assert len(calls) == 1 + 2 * legs
    assert run(legs).legs == legs
    monkeypatch.setitem(TBLite.default_parameters, "method", "GFN1-xTB")
    with pytest.raises(bifurcation.Error, match="the calculator has changed"):
        run(legs)


def test_a_steady_push_along_the_score_moves_the_reactions_proton_to_the_other_oxygen():
    engine = runpy.run_path(str(EXAMPLES / "malonaldehyde.py"))["transfer"](250, a=-0.7, steps=4)
    assert engine.in_a()
    engine.set_umbrella(SimpleNamespace(slope=lambda score: 30))
    assert any(engine.advance() and engine.in_b() for _ in range(100))
