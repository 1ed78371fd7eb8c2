"""A formula as an OpenMM `Force`, and a `Force` as a function of a `Frame`."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import openmm

from ._coordinates import Angle, Coordinate, Dihedral, Distance, Point, Position
from ._expression import DEGREE, Score
from ._frame import Array, Frame, lattice_of
from ._groups import Centre, Contacts, Coordination, PairSum, Rmsd, whole
from ._openmm_dynamics import Dynamics

# On the others, a force sees positions that are wrapped into the box.
UNWRAPPED_PLATFORMS = ("Reference", "CPU")
# Of a `CustomCVForce`.
MOST_VARIABLES = 32
# A barostat is taken to leave a box at least this share of its width.
LEAST_SHRINKING = 0.9
# A barostat moves as one the molecules that a force joins. Each that is lost changes the pressure as one particle of an
# ideal gas would.
MOST_JOINS = 3


class Energy:
    """A force's energy, from a context that has no other force."""

    def __init__(self, force: openmm.Force, plain: Dynamics) -> None:
        self.force, self._plain = copy.deepcopy(force), plain
        self.alone = plain.with_only([copy.deepcopy(force)])

    def __call__(self, frame: Frame) -> float:
        self.alone.place(frame)
        return self.alone.energy()

    def joins(self) -> int:
        """By how many the molecules become fewer with this force."""
        owners = {atom: at for at, atoms in enumerate(self._plain.context.getMolecules()) for atom in atoms}
        return sum(len({owners[atom] for atom in atoms}) - 1 for atoms in self.alone.context.getMolecules())

    def take_parameters(self) -> None:
        self._plain.share_parameters(self.alone.context)


def has_force(score: Score, plain: Dynamics, box: Array) -> bool:
    has_position = any(isinstance(leaf, Position) for leaf in score._leaves())
    return not (has_position and len(box)) or plain.context.getPlatform().getName() in UNWRAPPED_PLATFORMS


@dataclass(frozen=True)
class Scene:
    """What decides whether OpenMM's own forces see the same images as a score."""

    frame: Frame
    molecules: Sequence[Sequence[int]]
    has_barostat: bool

    @property
    def is_skewed(self) -> bool:
        return bool(np.tril(self.frame.box, -1).any())

    def stays_whole(self, atoms: Sequence[int]) -> bool:
        """OpenMM takes a group's atoms where they are, and keeps only molecules together."""
        is_bonded = any(set(molecule).issuperset(atoms) for molecule in self.molecules)
        return not len(self.frame.box) or (is_bonded and self.is_whole(self.frame.positions[list(atoms)]))

    def is_whole(self, positions: Array) -> bool:
        return np.allclose(whole(self.frame, positions), positions)

    def has_room_for(self, length: float) -> bool:
        width = self.frame.box.diagonal().min(initial=np.inf) * (LEAST_SHRINKING if self.has_barostat else 1)
        return bool(2 * length <= width)


def force_of(score: Score | Energy, scene: Scene) -> openmm.Force:
    """A new force whose energy is the score. Where none of OpenMM's own would be just that, it calls back."""
    if isinstance(score, Energy):
        return copy.deepcopy(score.force)
    if all(_is_native(leaf, scene) for leaf in score._leaves()) and not _joins_too_many(score, scene):
        leaves = list(dict.fromkeys(score._leaves()))
        if all(isinstance(leaf, Coordinate) for leaf in leaves):
            return _force_of_points(score, scene)
        if len(leaves) <= MOST_VARIABLES:
            force = openmm.CustomCVForce(score._formula(lambda leaf: f"leaf{leaves.index(leaf)}"))
            for number, leaf in enumerate(leaves):
                force.addCollectiveVariable(f"leaf{number}", _force_of_leaf(leaf, scene))
            return force
    force = openmm.PythonForce(partial(_call_back, score, bool(len(scene.frame.box))))
    force.setUsesPeriodicBoundaryConditions(bool(len(scene.frame.box)))
    return force


def _call_back(score: Score, is_periodic: bool, state: openmm.State) -> tuple[float, Array]:
    box = np.array(state.getPeriodicBoxVectors()._value) if is_periodic else np.empty((0, 3))
    frame = Frame(state.getPositions(asNumpy=True)._value, box)
    return score(frame), -score.gradient(frame)


def _joins_too_many(score: Score, scene: Scene) -> bool:
    """A `CustomCentroidBondForce` joins all its points."""
    points = _points_of(score)
    return (
        scene.has_barostat and len(points) - 1 > MOST_JOINS and any(isinstance(at, Centre) for at in points)
    )


def _points_of(score: Score) -> list[Point]:
    leaves = [leaf for leaf in score._leaves() if isinstance(leaf, Coordinate)]
    return list(dict.fromkeys(point for leaf in leaves for point in leaf.atoms))


def _is_native(leaf: Score, scene: Scene) -> bool:
    match leaf:
        case Distance() if scene.is_skewed and scene.has_barostat:
            return False
        case Coordinate():
            return all(scene.stays_whole(at._atoms) for at in leaf.atoms if isinstance(at, Centre))
        case Rmsd():
            return scene.stays_whole(leaf.atoms) and scene.is_whole(leaf.reference_array)
        case PairSum():
            return scene.has_room_for(leaf.switch.reach * leaf.table[2].max())
    return False


def _force_of_leaf(leaf: Score, scene: Scene) -> openmm.Force:
    count, is_periodic = len(scene.frame.positions), bool(len(scene.frame.box))
    match leaf:
        case Rmsd():
            reference = np.zeros((count, 3))
            reference[list(leaf.atoms)] = leaf.reference_array
            return openmm.RMSDForce(reference, leaf.atoms)
        case Coordination():
            force = openmm.CustomNonbondedForce(leaf.switch.formula(f"r / {leaf.radius!r}"))
            for _ in range(count):
                force.addParticle()
            force.addInteractionGroup(leaf.first, leaf.second)
            force.setNonbondedMethod(force.CutoffPeriodic if is_periodic else force.CutoffNonPeriodic)
            force.setCutoffDistance(leaf.switch.reach * leaf.radius)
            return force
        case Contacts():
            # A `CustomBondForce` would join molecules, and a barostat would move them as one.
            force = openmm.CustomCompoundBondForce(2, leaf.switch.formula("distance(p1, p2) / radius"))
            force.addPerBondParameter("radius")
            for pair, radius in zip(leaf.pairs, leaf.radii, strict=True):
                force.addBond(pair, [radius])
            force.setUsesPeriodicBoundaryConditions(is_periodic)
            return force
    return _force_of_points(leaf, scene)


def _force_of_points(score: Score, scene: Scene) -> openmm.Force:
    points = _points_of(score)
    if any(isinstance(point, Centre) for point in points):
        force = openmm.CustomCentroidBondForce(
            len(points), score._formula(partial(_formula, points, "g", scene))
        )
        for at in points:
            force.addGroup(*((at._atoms, at._weights) if isinstance(at, Centre) else ([at], [1])))
        force.addBond(range(len(points)))
    else:
        force = openmm.CustomCompoundBondForce(
            len(points), score._formula(partial(_formula, points, "p", scene))
        )
        force.addBond(points)
    force.setUsesPeriodicBoundaryConditions(bool(len(scene.frame.box)))
    return force


def _formula(all_points: list[Point], letter: str, scene: Scene, leaf: Score) -> str:
    assert isinstance(leaf, Coordinate)
    numbers = [all_points.index(point) + 1 for point in leaf.atoms]
    points = ", ".join(f"{letter}{number}" for number in numbers)
    match leaf:
        case Position():
            return f"{'xyz'[leaf.axis]}{numbers[0]}"
        case Distance() if scene.is_skewed:
            return _distance_in_skewed_box(numbers[0], numbers[1], scene.frame.box)
        case Angle():
            return f"(angle({points}) / {DEGREE})"
        case Dihedral():
            turns = f"((dihedral({points}) / {DEGREE} - ({leaf.origin})) / 360)"
            return f"(360 * ({turns} - floor({turns} + 0.5)))"
    return f"distance({points})"


def _distance_in_skewed_box(first: int, second: int, box: Array) -> str:
    """As `Frame.distance`. OpenMM's own image is the nearest only within half the box's least width."""

    def dot(vector: list[str], numbers: Array) -> str:
        terms = zip(vector, numbers, strict=True)
        return " + ".join(
            f"({x}) * ({number})" for x, number in terms if abs(number) > 1e-12 * abs(numbers).max()
        )

    basis, inverse, neighbours = lattice_of(box)
    cells = [dot([f"{axis}{second} - {axis}{first}" for axis in "xyz"], column) for column in inverse.T]
    parts = [f"{cell} - floor({cell} + 0.5)" for cell in cells]
    # How much less the square is at each pair of images that can be nearer. OpenMM is slow to compile long formulas.
    gains = ["0"] + [
        f"abs({dot(parts, 2 * basis @ step)}) - {step @ step}"
        for step in neighbours
        if tuple(step) > tuple(-step)
    ]
    while len(gains) > 1:
        gains = [*gains[2:], f"max({gains[0]}, {gains[1]})"]
    return f"sqrt({' + '.join(f'({dot(parts, column)})^2' for column in basis.T)} - ({gains[0]}))"
