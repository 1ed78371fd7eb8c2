"""A PLUMED input as the score for ASE. The list of inputs is the one that C is tested with."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms, units
from ase.md.langevinbaoab import LangevinBAOAB
from ase_systems import KELVIN, KT, dynamics_of
from engines import agrees, brute_force

import bifurcation
from bifurcation import Frame, _plumed_input
from bifurcation.ase import ASEEngine, plumed
from bifurcation.scores import distance

ROOT = Path(__file__).parents[3]
INPUTS = ROOT / "ffi-tests/plumed/inputs.txt"
BOND = "UNITS LENGTH=A ENERGY=eV\nscore: DISTANCE ATOMS=1,2"


@pytest.fixture
def kernel():
    if not os.environ.get("PLUMED_KERNEL"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "PLUMED IS NOT TESTED: PLUMED_KERNEL is not set"
        )


def four_atoms(pbc=True):
    positions = [(1, 1, 1), (4, 5, 1), (4, 5, 3), (19, 1, 1)]
    return Atoms("H4", positions, cell=[20] * 3, pbc=pbc, masses=[1, 3, 2, 2], charges=[1, -1, 0, 0])


def frame_of(atoms):
    return Frame(atoms.positions, atoms.cell.array[atoms.pbc])


@pytest.mark.parametrize(
    ("expected", "text"), re.findall(r"^=== (.*)\n((?:(?!===).*\n)*)", INPUTS.read_text(), re.M)
)
def test_a_listed_input_gives_its_score_or_is_refused_and_writes_no_file(kernel, monkeypatch, expected, text):
    monkeypatch.chdir(INPUTS.parent)
    atoms, files = four_atoms(), os.listdir()
    if expected.startswith("refused: "):
        with pytest.raises(ValueError) as refusal:
            plumed(atoms, text)(frame_of(atoms))
        assert all(words in str(refusal.value) for words in expected.removeprefix("refused: ").split(" | "))
    else:
        assert plumed(atoms, text)(frame_of(atoms)) == pytest.approx(float(expected), abs=1e-12)
    assert os.listdir() == files


@pytest.mark.parametrize("kind", ["OUTPUTS", "BIASES", "MEMORIES", "OUTSIDERS"])
def test_the_lists_of_actions_are_those_of_c(kind):
    header = (ROOT / "include/bifurcation/plumed_input.h").read_text().replace("\\\n", "")
    pieces = re.findall(r'"(.*?)"', re.search(rf"#define BMC_PLUMED_{kind}_(.*)", header)[1])
    assert "".join(pieces) == getattr(_plumed_input, kind)


@pytest.mark.parametrize("pbc", [True, False, (True, False, False), (False, True, True)])
def test_value_and_gradient_are_those_of_the_same_formula_in_any_box(kernel, pbc):
    atoms = four_atoms(pbc)
    atoms.set_cell([(20, 0, 0), (3, 18, 0), (-2, 1, 19)])
    atoms.positions[1] = 15, 16, 17
    score, same = 2 * plumed(atoms, BOND), 2 * distance(0, 1)
    assert score(frame_of(atoms)) == pytest.approx(same(frame_of(atoms)), abs=1e-10)
    assert score.gradient(frame_of(atoms)) == pytest.approx(same.gradient(frame_of(atoms)), abs=1e-10)


@pytest.mark.parametrize(
    ("path", "words"), [("/absent.so", "set PLUMED_KERNEL"), ("libm.so.6", "not the kernel")]
)
def test_a_missing_kernel_is_named(monkeypatch, path, words):
    monkeypatch.setenv("PLUMED_KERNEL", path)
    with pytest.raises(bifurcation.Error, match=words):
        plumed(four_atoms(), BOND)


def test_mistakes_are_named_and_leave_the_score_fit_for_use(kernel):
    atoms = four_atoms()
    with pytest.raises(TypeError, match="either"):
        plumed(atoms)
    with pytest.raises(ValueError, match="label"):
        plumed(atoms, BOND, label="score STRIDE=2")
    score = plumed(atoms, BOND)
    for positions, words in (
        (np.zeros((3, 3)), "4 atoms"),
        (np.full((4, 3), np.nan), "position"),
        (np.zeros((4, 3)), "gradient"),
    ):
        with pytest.raises(ValueError, match=words):
            score.gradient(Frame(positions, np.zeros((0, 3))))
    assert score(frame_of(atoms)) == pytest.approx(5)


def test_a_checkpoint_is_refused_once_an_included_file_has_changed(kernel, tmp_path):
    def run(text):
        (tmp_path / "inner file").write_text(text)
        (tmp_path / "outer").write_text(f"UNITS LENGTH=A\nINCLUDE FILE={{{tmp_path / 'inner file'}}}")
        dynamics = dynamics_of("Langevin")
        engine = ASEEngine(dynamics, plumed(dynamics.atoms, file=tmp_path / "outer"), 1.6, 2.6, steps=1)
        return bifurcation.rate(engine, max_legs=20, checkpoint=tmp_path / "run")

    run("score: DISTANCE ATOMS=1,2")
    run("score: DISTANCE ATOMS=1,2  # the bond")
    with pytest.raises(bifurcation.Error, match="cannot resume"):
        run("score: DISTANCE ATOMS=3,4")


class DeepWells:
    """Each atom is alone in a double well along x, with a barrier of 7 kT."""

    def get_forces(self, atoms):
        forces = -14 * KT * atoms.positions
        forces[:, 0] *= 2 * (atoms.positions[:, 0] ** 2 - 1)
        return forces


def deep_wells(copies):
    atoms = Atoms(f"H{copies}", [(-1, 0, 0)] * copies, calculator=DeepWells())
    options = {"temperature_K": KELVIN, "T_tau": 20 * units.fs, "hydrostatic": True, "rng": 1}
    return LangevinBAOAB(atoms, 6 * units.fs, **options)


def test_the_rate_under_an_umbrella_along_it_agrees_with_brute_force(kernel):
    crowd = deep_wells(1000)
    crowd.run(30)

    def advance():
        crowd.step()
        return 0.006, crowd.atoms.positions[:, 0] > 0.9

    def restart(in_b):
        crowd.atoms.positions[in_b], crowd.atoms.arrays["momenta"][in_b], crowd.accel[in_b] = (-1, 0, 0), 0, 0

    dynamics = deep_wells(1)
    score = plumed(dynamics.atoms, "p: POSITION ATOM=1", label="p.x")
    engine = ASEEngine(dynamics, score, b=0.09, equilibrium=True)
    result = bifurcation.rate(engine, 0.14)
    assert engine.set_umbrella and result.reliable and result.shots == "reactive_flux"
    assert agrees(result, *brute_force(advance, restart, 400))
