"""Geometry under periodic boundaries, against a search of the images and ASE's dihedral."""

import itertools

import numpy as np
import pytest
from ase import Atoms

from bifurcation import Frame


@pytest.mark.parametrize("periodic", range(4))
def test_distances_and_dihedrals_are_those_of_the_nearest_images_in_any_box(periodic):
    random = np.random.default_rng(0)
    steps = np.array(list(itertools.product(range(-8, 9), repeat=periodic)))
    for _ in range(25):
        box = (np.eye(3) + np.tril(random.uniform(-2, 2, (3, 3)), -1))[:periodic]
        jumps = random.integers(-9, 9, (4, periodic)) @ box
        apart = random.uniform(0, 1, (4, 3))
        nearest = np.linalg.norm(apart[2] - apart[0] + steps @ box, axis=1).min()
        assert Frame(apart + jumps, box).distance(0, 2) == pytest.approx(nearest)
        molecule = Atoms("H4", 0.2 * apart)
        angle = Frame(molecule.positions + jumps, box).dihedral(0, 1, 2, 3)
        assert angle % 360 == pytest.approx(molecule.get_dihedral(0, 1, 2, 3))


def test_a_dihedral_wraps_opposite_its_origin():
    frame = Frame(np.array([[1.0, 0, 0], [0, 0, 0], [0, 0, 1], [0, 1, 1]]), np.empty((0, 3)))
    angles = [frame.dihedral(0, 1, 2, 3, origin) for origin in (0, 60, -100)]
    assert angles == pytest.approx([90, 30, -170])


def test_a_displacement_sees_through_wrapping_and_drift():
    reference = np.array([[0.0, 0, 0], [5, 5, 0], [5, 0, 5], [9.5, 5, 5]])
    moved = reference + [[0.1, 0, 0], [-0.1, 0, 0], [0, 0, 0], [1, 0, 0]]
    assert Frame(moved % 10, 10 * np.eye(3)).displacement(3, reference) == pytest.approx([1, 0, 0])
    drifted = Frame((moved + [5, 17, 0]) % 10, 10 * np.eye(3))
    expected = np.array([[1, 0, 0], [0.1, 0, 0]])
    assert drifted.displacement([3, 0], reference, relative_to=range(3)) == pytest.approx(expected)


def test_a_flat_box_and_a_wrong_reference_are_refused():
    with pytest.raises(ValueError, match="independent"):
        Frame(np.eye(3), np.zeros((3, 3))).distance(0, 1)
    with pytest.raises(ValueError, match="reference has shape"):
        Frame(np.eye(3), np.eye(3)).displacement(0, [0, 0, 0])
