"""The examples on real systems, made hot and so cheap, against brute force that does not use the adapters."""

import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import openmm
from engines import agrees, brute_force

import bifurcation

EXAMPLES = Path(__file__).parents[1] / "examples"


def rough_rate(engine, legs, rate=bifurcation.rate):
    """A budget keeps the pilot and the repeats small, and the run then goes on to its goal."""
    result = rate(engine, 0.25, max_legs=legs, shots="forward").resume()
    assert result.status == "done"
    return result


def turns_by_brute_force(simulation, score, b, start):
    context = simulation.context

    def advance():
        simulation.integrator.step(10)
        positions = context.getState(positions=True).getPositions(asNumpy=True)._value
        return 0.02, np.array(score(bifurcation.Frame(positions, np.empty((0, 3)))) > b)

    def restart(_):
        context.setPositions(start.positions)
        context.setVelocities(start.velocities)

    restart(True)
    return brute_force(advance, restart, 25)


def test_alanine_dipeptide_turns_both_ways(tmp_path, monkeypatch):
    runs, integrator = [], openmm.LangevinMiddleIntegrator

    def record(engine, **_):
        runs.append((engine.save(), rough_rate(engine, 1.5e4)))
        return runs[-1][1]

    def heat(self, kelvin, friction, step, initialise=integrator.__init__):
        initialise(self, 2 * kelvin, 10 * friction, step)

    monkeypatch.setattr(bifurcation, "rate", record)
    monkeypatch.setattr(integrator, "__init__", heat)
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES.parents[2] / "examples-c/alanine/alanine.pdb", tmp_path)
    plt.close("all")
    example = runpy.run_path(str(EXAMPLES / "alanine.py"))
    assert [line.get_color() for line in plt.gca().lines] == 5 * ["tab:red"] + 5 * ["tab:blue"]
    assert (tmp_path / "alanine.png").exists()
    for (start, result), (name, b) in zip(runs, [("there", -20), ("back", 120)], strict=True):
        assert agrees(result, *turns_by_brute_force(example["md"], example[name], b, start))


def test_the_alanine_example_has_at_most_fifteen_lines():
    assert len([line for line in (EXAMPLES / "alanine.py").read_text().splitlines() if line]) <= 15


def test_an_adatom_on_a_rigid_layer_hops_as_in_plain_dynamics():
    example = runpy.run_path(str(EXAMPLES / "adatom.py"))
    plain, dynamics = (example["surface"](kelvin=2000, layers=1, femtoseconds=35) for _ in range(2))
    plain.rng = np.random.default_rng(1)
    start = plain.atoms.get_positions()

    def advance():
        plain.step()
        return 0.035, np.abs(plain.atoms.positions - start)[-1, :2].max() > 0.8 * example["JUMP"]

    def restart(_):
        plain.atoms.positions, plain.atoms.arrays["momenta"][:] = start, 0

    assert agrees(rough_rate(example["hop"](dynamics, steps=1), 1.2e4), *brute_force(advance, restart, 25))
