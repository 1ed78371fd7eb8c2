"""Paths: the direction of their velocities, and their files."""

import struct

import numpy as np
import pytest
from engines import Runner
from openmm import app
from openmm_setups import SetUp
from test_openmm import dimer_engine, wells

import bifurcation
from bifurcation._atoms import State
from bifurcation.openmm import OpenMMEngine
from bifurcation.scores import position

# The unit of time in a .dcd file, in picoseconds.
AKMA = 0.04888821


class Remembering(Runner):
    """It turns only where a step fails, so that a state's direction is that of the step which led to it."""

    def turn_by_chance(self):
        pass


@pytest.mark.parametrize("shots", ["reactive_flux", "two_way", "forward"])
def test_every_state_of_a_path_points_forward_in_time(shots):
    """Without turns by chance, a transition goes straight up."""
    for path in bifurcation.rate(Remembering(9), 0.3, shots=shots).paths(12):
        assert path.states == [(height, 1) for height in range(10)]


def test_so_do_openmms():
    """An atom has gone by about its mean velocity times the time."""
    simulation = wells()
    simulation.context.setParameter("barrier", 20)
    engine = OpenMMEngine(simulation, position(0, 0), -0.8, 0.9, steps=1, equilibrium=True)
    for path in bifurcation.rate(engine, 0.4).paths(4):
        x, v = np.array([[state.positions[0, 0], state.velocities[0, 0]] for state in path.states]).T
        assert np.diff(x) / np.diff(path.times) == pytest.approx(v[1:], abs=1.2)


def path_in(boxes, atoms):
    positions = np.random.default_rng(0).uniform(0, 1, (len(boxes), atoms, 3))
    states = [State(each, box, 0 * each) for each, box in zip(positions, boxes, strict=True)]
    return bifurcation.Path(np.array([0, 0.128, 0.264]), np.zeros(3), states)


SKEWED = [size * np.array([[1, 0, 0], [0, 1, 0], [0.5, 0, 0.75**0.5]]) for size in (1.1, 1.3, 1.4)]
# The dimer's topology has a box of its own, and the set-up's has neither box nor atoms.
ENGINES = pytest.mark.parametrize("make", [dimer_engine, SetUp("langevin bath").engine])
BOXES = pytest.mark.parametrize("boxes", [SKEWED, 3 * [np.empty((0, 3))]], ids=["skewed", "none"])


@ENGINES
@BOXES
def test_a_pdb_file_has_each_states_box_and_time(make, boxes, tmp_path):
    make().write(path := path_in(boxes, 8), file := tmp_path / "path.pdb")
    written, lines = app.PDBFile(str(file)), [line.split() for line in file.read_text().splitlines()]
    for number, state in enumerate(path.states):
        assert written.getPositions(True, number)._value == pytest.approx(state.positions, abs=1e-4)
    cells = [list(map(float, words[1:7])) for words in lines if words[0] == "CRYST1"]
    assert cells == [[*3 * [round(10 * box[0, 0])], 90, 60, 90] for box in boxes if len(box)]
    assert [float(words[3]) for words in lines if "TIME" in words] == list(path.times)


@ENGINES
@BOXES
def test_a_dcd_file_has_each_states_box_and_the_paths_time(make, boxes, tmp_path):
    make().write(path := path_in(boxes, 8), file := tmp_path / "path.dcd")
    data = file.read_bytes()
    frames, _, interval, *_, dt, has_box = struct.unpack_from("<9ifi", data, 8)
    assert frames == 3 and 2 * interval * dt * AKMA == pytest.approx(0.264) and has_box == bool(len(boxes[0]))
    size = 56 * has_box + 3 * (8 + 4 * 8)
    for at, state in zip(range(len(data) - 3 * size, len(data), size), path.states, strict=True):
        assert struct.unpack_from("<f", data, at + 56 * has_box + 4)[0] == pytest.approx(
            10 * state.positions[0, 0]
        )
        if has_box:
            length = 10 * state.box[0, 0]
            assert struct.unpack_from("<6d", data, at + 4) == pytest.approx(
                [length, 0, length, 0.5, 0, length]
            )


def test_another_ending_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"\.pdb or \.dcd"):
        dimer_engine().write(path_in(SKEWED, 8), tmp_path / "path.xyz")
    assert not list(tmp_path.iterdir())
