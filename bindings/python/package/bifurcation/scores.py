"""Scores of atoms as formulas. With one, the adapters let an umbrella push, which takes a tenth of the legs.

They combine with each other and with numbers by `+ - * / **` and `abs`. Each is a function of a `Frame`, so it will do
as a feature or an axis of a plot too, and `score < 1` will do as a region. Atoms count from 0, lengths are in the
engine's unit, and angles are in degrees. A `Quantity` of OpenMM's becomes nanometres or degrees.
"""

from collections.abc import Iterable
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _units
from ._coordinates import Angle, Dihedral, Distance, Point, Position
from ._expression import DEGREE, Condition, Score, apply
from ._groups import Centre, Contacts, Coordination, Rmsd, Switch

__all__ = [
    "Centre",
    "Condition",
    "Score",
    "angle",
    "centre",
    "contacts",
    "coordination",
    "cos",
    "dihedral",
    "distance",
    "exp",
    "maximum",
    "minimum",
    "position",
    "rmsd",
    "sin",
]


def centre(atoms: Iterable[int], masses: Any = None) -> Centre:
    """The centre of mass, for use in place of an atom. Each atom counts at its image nearest to the one before it.

    `masses` has those of all atoms: it is an OpenMM `System`, ASE's `Atoms` or a list. With none, the atoms weigh alike.
    """
    group = _group(atoms)
    if masses is None:
        weights = [1.0] * len(group)
    else:
        if hasattr(masses, "getParticleMass"):
            masses = [masses.getParticleMass(atom) for atom in range(masses.getNumParticles())]
        masses = masses.get_masses() if hasattr(masses, "get_masses") else masses
        weights = _rows("masses", _units.number("masses", masses, "dalton"), group, ()).tolist()
    if min(weights) < 0 or not sum(weights) > 0:
        raise ValueError(f"the atoms have the masses {weights}: none may be negative, and not all 0")
    return Centre(group, tuple((np.array(weights) / sum(weights)).tolist()))


def position(atom: int | Centre, axis: int | str) -> Score:
    """Along the axis 0, 1 or 2, or "x", "y" or "z". It is not wrapped into the box."""
    axes: list[int | str] = [0, 1, 2, "x", "y", "z"]
    if axis not in axes:
        raise ValueError(f"axis = {axis!r}: must be one of {axes}")
    return Position(_points(atom), axes.index(axis) % 3)


def distance(first: int | Centre, second: int | Centre) -> Score:
    """To the nearest image."""
    return Distance(_points(first, second))


def angle(first: int | Centre, second: int | Centre, third: int | Centre) -> Score:
    """At the second atom, from 0 to 180."""
    return Angle(_points(first, second, third))


def dihedral(
    first: int | Centre, second: int | Centre, third: int | Centre, fourth: int | Centre, origin: float = 0
) -> Score:
    """From `origin`, between -180 and 180, with IUPAC's sign. Opposite the origin it jumps, and its `abs` does not."""
    degrees = _checks.finite("origin", _units.number("origin", origin, "degree"))
    return Dihedral(_points(first, second, third, fourth), degrees)


def rmsd(atoms: Iterable[int], reference: ArrayLike) -> Score:
    """The root mean square distance of the atoms from `reference`, the positions of all atoms, turned and moved to fit.

    Each atom counts at its image nearest to the one before it.
    """
    group = _group(atoms)
    if len(group) < 3:
        raise ValueError(f"atoms = {group}: a fit needs at least 3")
    rows = _rows("reference", _units.number("reference", reference, "nanometer"), group, (3,))
    return Rmsd(group, tuple(map(tuple, rows.tolist())))


def coordination(
    first: int | Iterable[int],
    second: int | Iterable[int],
    radius: float,
    *,
    power: float = 6,
    reach: float = 2,
) -> Score:
    """The `contacts` of all pairs that have an atom in each group. Each pair counts once."""
    one, other = _group(first), _group(second)
    if len({*one, *other}) < 2:
        raise ValueError(f"the groups {one} and {other} have no pair of atoms")
    return Coordination(_switch(power, reach), one, other, _radius(radius))


def contacts(
    pairs: Iterable[Iterable[int]], radius: ArrayLike, *, power: float = 6, reach: float = 2
) -> Score:
    """A smooth count of the pairs that are nearer than `radius`, which is one for all or one for each.

    A pair adds 1 / (1 + (r / radius)^power), shifted and stretched to fall from 1 to 0 at `reach` radii. Here r is the
    distance to the nearest image.
    """
    listed = tuple(map(_group, pairs))
    if {len(pair) for pair in listed} != {2}:
        raise ValueError("pairs must be a list of at least one pair of atoms")
    radii = _units.number("radius", radius, "nanometer")
    radii = radii if np.ndim(radii) else [radii] * len(listed)
    if len(radii) != len(listed):
        raise ValueError(f"there are {len(listed)} pairs and {len(radii)} radii: give one, or one for each")
    return Contacts(_switch(power, reach), listed, tuple(map(_radius, radii)))


def exp(score: Score) -> Score:
    return apply("exp", score)


def cos(degrees: Score) -> Score:
    return apply("cos", DEGREE * degrees)


def sin(degrees: Score) -> Score:
    return apply("sin", DEGREE * degrees)


def minimum(first: Score | float, second: Score | float, *others: Score | float) -> Score:
    return reduce(partial(apply, "min"), others, apply("min", first, second))


def maximum(first: Score | float, second: Score | float, *others: Score | float) -> Score:
    return reduce(partial(apply, "max"), others, apply("max", first, second))


def _points(*points: Point) -> tuple[Point, ...]:
    checked = tuple(at if isinstance(at, Centre) else _checks.count("atom", at) for at in points)
    if len(set(checked)) < len(checked):
        raise ValueError(f"atoms = {checked}: must all differ")
    return checked


def _group(atoms: int | Iterable[int]) -> tuple[int, ...]:
    listed = list(atoms) if isinstance(atoms, Iterable) else [atoms]
    if any(isinstance(atom, bool | np.bool_) for atom in listed):
        raise TypeError("a group is a list of the atoms' numbers, and not a mask: use numpy.flatnonzero")
    group = tuple(_checks.count("atom", atom) for atom in listed)
    if not group or len(set(group)) < len(group):
        raise ValueError(f"atoms = {group}: must all differ, and be at least one")
    return group


def _rows(name: str, of_all: ArrayLike, group: tuple[int, ...], row_shape: tuple[int, ...]) -> Any:
    table = np.asarray(of_all, float)
    if not table.ndim or table.shape[1:] != row_shape or len(table) <= max(group):
        raise ValueError(
            f"{name} has shape {table.shape}: it must be of all atoms, and so have atom {max(group)}"
        )
    if not np.isfinite(rows := table.take(group, axis=0)).all():
        raise ValueError(f"{name} must be finite")
    return rows


def _radius(radius: float) -> float:
    length = _checks.finite("radius", _units.number("radius", radius, "nanometer"))
    if not length > 0:
        raise ValueError(f"radius = {radius}: must be above 0")
    return length


def _switch(power: float, reach: float) -> Switch:
    _checks.real("power", power, 2)
    _checks.real("reach", reach, 1)
    return Switch(_checks.finite("power", power), _checks.finite("reach", reach))
