"""The examples on real systems, against rates that do not use the adapters."""

import runpy
import shutil

import seven_atoms_calibration as seven
from engines import agrees
from references import ADATOM, ALANINE, ALANINE_RATE, EXAMPLES, HOT_SURFACE

import bifurcation

# With the error of brute force, it is within what `agrees` allows.
GOAL = 0.14


def test_the_readmes_alanine_has_the_rate_of_long_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ALANINE, tmp_path)
    rate = bifurcation.rate
    monkeypatch.setattr(bifurcation, "rate", lambda engine, rel_error, seed: rate(engine, GOAL, seed))
    example = runpy.run_path(str(EXAMPLES / "alanine.py"))
    result = example["result"]
    assert result.reliable and result.shots == "reactive_flux" and agrees(result, *ALANINE_RATE)
    assert len(example["right"].lines) == 8 and (tmp_path / "alanine.png").exists()


def test_the_alanine_example_has_at_most_fifteen_lines():
    assert len([line for line in (EXAMPLES / "alanine.py").read_text().splitlines() if line]) <= 15


def test_an_adatom_on_a_rigid_layer_hops_as_in_plain_dynamics():
    example = runpy.run_path(str(EXAMPLES / "adatom.py"))
    result = bifurcation.rate(example["hop"](example["surface"](**HOT_SURFACE), steps=1), GOAL)
    assert result.status == "done" and agrees(result, *ADATOM)


def test_seven_warm_atoms_have_the_matrix_of_brute_force():
    matrix = seven.matrix_at(0.16, 0.15)
    found = list(seven.against_brute_force(matrix, *seven.brute_force(0.16, 300_000)))
    assert matrix.reliable and sum(error < 0.25 for *_, error in found) >= 6
    assert [name for name, ln_ratio, error in found if abs(ln_ratio) > 4 * error] == []
