"""Scores as formulas: their values and gradients, in Python and in OpenMM."""

import itertools
import math
import pickle

import numpy as np
import openmm
import pytest
from ase import Atoms
from openmm import unit

from bifurcation import Frame
from bifurcation._openmm_scores import Scene, force_of
from bifurcation.scores import (
    angle,
    centre,
    contacts,
    coordination,
    cos,
    dihedral,
    distance,
    exp,
    maximum,
    minimum,
    position,
    rmsd,
    sin,
)

MASSES = [1, 12, 16, 14, 2, 3]
SHAPE = np.random.default_rng(2).uniform(0, 0.2, (6, 3))
BOXES = {
    "none": np.empty((0, 3)),
    "brick": np.diag([1.0, 1.2, 1.4]),
    "dodecahedron": np.array([[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0.5**0.5]]),
    "octahedron": np.array([[3, 0, 0], [1, 8**0.5, 0], [-1, 2**0.5, 6**0.5]]) / 3,
}
SCORES = [
    position(1, "y") - 2 * position(5, 2),
    distance(4, 5),
    angle(2, 0, 1),
    dihedral(3, 1, 0, 2, origin=-150),
    -abs(dihedral(0, 1, 2, 3, 60)),
    1 / (1 + (distance(0, 4) / 0.5) ** 6) + exp(-distance(1, 5)) * cos(angle(0, 1, 2)),
    3 - minimum(distance(0, 4), distance(0, 5), 0.4) / maximum(sin(angle(1, 2, 3)), 0.5),
]
GROUP_SCORES = {
    "centre's position": position(centre([0, 1, 2], MASSES), "z"),
    "centre's distance": distance(centre([2, 0, 1, 3], MASSES), 4),
    "centres' angles": angle(centre([0, 1]), 2, centre([1, 3], MASSES)) + dihedral(centre([0, 1]), 1, 2, 3),
    "rmsd": rmsd([3, 0, 1, 2], SHAPE),
    "coordination": coordination([0, 1, 4], range(1, 6), 0.17),
    "contacts": contacts([(0, 1), (4, 2), (5, 4)], [0.1, 0.2, 0.22], power=8, reach=1.5),
    "mixture": rmsd(range(4), SHAPE) * coordination(0, [1, 2, 5], 0.15) - distance(centre([0, 1]), 5) ** 2,
}


def frames(box, is_whole=False):
    """The first four atoms are a molecule, and the others anywhere. Each is in any image."""
    dice = np.random.default_rng(1)
    for _ in range(40):
        positions = np.vstack([dice.uniform(0, 0.2, (4, 3)), dice.uniform(0, 1, (2, 3))])
        images = dice.integers(-2, 3, (6, len(box)))
        yield Frame(positions + images[[0, 0, 0, 0, 4, 5] if is_whole else slice(None)] @ box, box)


def test_a_score_has_the_value_that_geometry_gives():
    frame = Frame(np.array([[1.0, 0, 0], [0, 0, 0], [0, 0, 2], [0, 1, 2]]), BOXES["none"])
    assert distance(0, 3)(frame) == pytest.approx(math.sqrt(6)) and position(2, "z")(frame) == 2
    assert angle(0, 2, 1)(frame) == pytest.approx(math.degrees(math.atan(0.5)))
    assert dihedral(0, 1, 2, 3)(frame) == pytest.approx(90) and dihedral(0, 1, 2, 3, -100)(frame) == -170
    height = position(2, 2)
    assert (np.float64(3) - sum([height, height**3]) / 4 + abs(1 - height) * (8 / -height))(frame) == -3.5
    assert (cos(30 * height) + minimum(3, height, 5) + maximum(height, 7))(frame) == pytest.approx(9.5)
    assert ((height > 1) & (height <= 2))(frame) and not ((height < 2) | (3 * height >= 7))(frame)
    assert pickle.loads(pickle.dumps(abs(height) > 1))(frame)


def test_a_score_of_groups_has_the_value_that_geometry_gives():
    """The chain is longer than half the box, and is cut by it."""
    chain = np.array([[0.6 + 0.25 * atom, 0.5, 0.5] for atom in range(4)] + [[0.1, 0.5, 0.5]])
    frame = Frame(chain % 1, np.eye(3))
    atoms, system = Atoms("H5", masses=[1, 1, 1, 5, 1]), openmm.System()
    for mass in atoms.get_masses():
        system.addParticle(mass)
    for masses in atoms, system, atoms.get_masses():
        assert position(centre(range(4), masses), 0)(frame) == pytest.approx(1.1625)
    assert distance(centre(range(4)), 4)(frame) == pytest.approx(0.125)
    assert rmsd(range(4), 2 * chain[:, ::-1] * [1, 1, 0.4])(frame) == pytest.approx(0.2 * chain[:4, 0].std())

    half = (1 / 2 - 1 / 65) / (1 - 1 / 65)
    assert coordination(0, [1, 2], 0.25)(frame) == pytest.approx(half)
    assert coordination(range(3), range(3), 0.25)(frame) == pytest.approx(2 * half)
    assert contacts([(1, 2), (2, 4), (0, 2)], [0.25, 0.1, 0.2])(frame) == pytest.approx(half + 1)


def test_a_fit_turns_but_does_not_mirror():
    turn = np.array([[0, 1, 0], [-0.6, 0, 0.8], [0.8, 0, 0.6]])
    assert rmsd(range(6), SHAPE)(Frame(SHAPE @ turn + 3, BOXES["none"])) < 1e-12
    assert rmsd(range(6), SHAPE)(Frame(-SHAPE, BOXES["none"])) > 0.01


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("name", GROUP_SCORES)
def test_a_gradient_is_that_of_differences_and_images_do_not_matter(name, box):
    score, box = GROUP_SCORES[name], BOXES[box]
    shifts = 1e-6 * np.random.default_rng(3).normal(size=(40, 6, 3))
    for frame, whole, shift in zip(frames(box), frames(box, is_whole=True), shifts, strict=True):
        ahead, behind = (score(Frame(frame.positions + sign * shift, box)) for sign in (1, -1))
        assert (ahead - behind) / 2 == pytest.approx(np.sum(score.gradient(frame) * shift), 1e-4, 1e-13)
        assert score(frame) == pytest.approx(score(whole))


def check_in_openmm(score, some_frames, molecules=(), has_barostat=False, platform="Reference"):
    system, first = openmm.System(), some_frames[0]
    for _ in range(6):
        system.addParticle(1)
    if len(first.box):
        system.setDefaultPeriodicBoxVectors(*first.box)
    system.addForce(force := force_of(score, Scene(first, molecules, has_barostat)))
    context = openmm.Context(system, openmm.VerletIntegrator(1), openmm.Platform.getPlatformByName(platform))
    tolerance = 1e-6 if platform == "Reference" else 1e-3
    for frame in some_frames:
        if has_barostat:
            frame = Frame(1.05 * frame.positions, 1.05 * frame.box)
            context.setPeriodicBoxVectors(*frame.box)
        context.setPositions(frame.positions)
        state = context.getState(energy=True, forces=True)
        assert state.getPotentialEnergy()._value == pytest.approx(score(frame), abs=tolerance)
        assert -state.getForces(asNumpy=True)._value == pytest.approx(score.gradient(frame), abs=tolerance)
    return type(force) is not openmm.PythonForce


@pytest.mark.parametrize(
    ("score", "box"),
    [*itertools.product(SCORES[:4], BOXES.values()), *itertools.product(SCORES[4:], [BOXES["brick"]])],
)
def test_openmm_has_the_same_value_and_gradient(score, box):
    assert check_in_openmm(score, list(frames(box)))


@pytest.mark.parametrize("box", ["none", "brick", "dodecahedron"])
@pytest.mark.parametrize("name", GROUP_SCORES)
def test_openmms_own_forces_give_the_scores_of_whole_molecules(name, box):
    assert check_in_openmm(GROUP_SCORES[name], list(frames(BOXES[box], is_whole=True)), [range(4)])


@pytest.mark.parametrize("name", ["coordination", "mixture"])
def test_so_they_do_on_the_cpu_platform(name):
    some_frames = list(frames(BOXES["brick"], is_whole=True))
    assert check_in_openmm(GROUP_SCORES[name], some_frames, [range(4)], platform="CPU")


@pytest.mark.parametrize("has_barostat", [False, True])
@pytest.mark.parametrize("score", [*GROUP_SCORES.values(), distance(4, 5), coordination(4, range(4), 0.4)])
def test_openmm_has_them_too_for_groups_that_the_box_cuts_and_a_box_that_changes(score, has_barostat):
    check_in_openmm(score, list(frames(BOXES["octahedron"])), [range(4)], has_barostat)


def test_a_quantity_is_in_nanometres_or_degrees():
    frame, angstroms = next(frames(BOXES["brick"])), 10 * SHAPE * unit.angstrom
    pairs = [
        (rmsd(range(4), angstroms), rmsd(range(4), SHAPE)),
        (rmsd(range(4), [openmm.Vec3(*row) * unit.nanometer for row in SHAPE]), rmsd(range(4), SHAPE)),
        (coordination(0, [1, 2], 2 * unit.angstrom), coordination(0, [1, 2], 0.2)),
        (contacts([(0, 1), (1, 2)], [2, 1] * unit.angstrom), contacts([(0, 1), (1, 2)], [0.2, 0.1])),
        (dihedral(0, 1, 2, 3, math.pi / 2 * unit.radian), dihedral(0, 1, 2, 3, 90)),
        (distance(0, 1) - 2 * unit.angstrom, distance(0, 1) - 0.2),
        (angle(0, 1, 2) - math.pi * unit.radian, angle(0, 1, 2) - 180),
    ]
    assert [first(frame) for first, _ in pairs] == pytest.approx([second(frame) for _, second in pairs])
    assert frame.displacement(1, angstroms) == pytest.approx(frame.displacement(1, SHAPE))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: distance(1, 1), "must all differ"),
        (lambda: angle(0, -1, 2), "atom = -1"),
        (lambda: centre([]), "at least one"),
        (lambda: centre(np.array([True, False])), "not a mask"),
        (lambda: centre([0, 1], [0, 0, 1]), "not all 0"),
        (lambda: centre([4, 5], [1, 1]), "must be of all atoms"),
        (lambda: rmsd([0, 1], SHAPE), "at least 3"),
        (lambda: rmsd([0, 1, 6], SHAPE), "must be of all atoms"),
        (lambda: coordination(0, 0, 1), "no pair"),
        (lambda: coordination(0, 1, 0), "radius = 0"),
        (lambda: coordination(0, 1, 1 * unit.kelvin), "radius is in kelvin"),
        (lambda: coordination(0, 1, 1, power=1), "power = 1"),
        (lambda: contacts([(0, 1, 2)], 1), "pair of atoms"),
        (lambda: contacts([(0, 1)], [1, 2]), "1 pairs and 2 radii"),
        (lambda: position(0, "w"), "axis = 'w'"),
        (lambda: dihedral(0, 1, 2, 3, math.inf), "origin = inf"),
        (lambda: distance(0, 1) + math.nan, "must be finite"),
        (lambda: distance(0, 1) + len, "cannot be part of a score"),
        (lambda: distance(0, 1) ** distance(1, 2), "exponent"),
        (lambda: 1 < distance(0, 1) < 2, r"\(1 < score\) & \(score < 2\)"),
        (lambda: max(distance(0, 1), distance(1, 2)), "scores.maximum"),
    ],
)
def test_a_mistake_is_named(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()
