"""Which of ASE's set-ups the adapter takes, and the smallest change that each of the others needs."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from ase import constraints
from ase.md import andersen, bussi, langevin, langevinbaoab, melchionna, nose_hoover_chain, npt, verlet

from . import _ase_dynamics, _ase_nose_hoover, _plumed_input
from ._ase_dynamics import ANCHORS, Dynamics
from ._ase_identity import calculators_in
from ._frame import Frame

# By the exact class, since a subclass may have variables of its own that a state would lack.
KINDS: dict[type, type[Dynamics]] = {
    langevin.Langevin: _ase_dynamics.Langevin,
    langevinbaoab.LangevinBAOAB: _ase_dynamics.LangevinBAOAB,
    bussi.Bussi: _ase_dynamics.Bussi,
    andersen.Andersen: _ase_dynamics.Andersen,
    verlet.VelocityVerlet: Dynamics,
    nose_hoover_chain.NoseHooverChainNVT: _ase_nose_hoover.NoseHooverChainNVT,
    nose_hoover_chain.IsotropicMTKNPT: _ase_nose_hoover.IsotropicMTKNPT,
    nose_hoover_chain.MTKNPT: _ase_nose_hoover.MTKNPT,
    nose_hoover_chain.MaskedMTKNPT: _ase_nose_hoover.MaskedMTKNPT,
    melchionna.MelchionnaNPT: _ase_nose_hoover.MelchionnaNPT,
    npt.NPT: _ase_nose_hoover.MelchionnaNPT,
}
REPLACEMENTS = {
    "NVTBerendsen": "Bussi with the same taut",
    "NPTBerendsen": "IsotropicMTKNPT with tdamp = taut and pdamp = taup",
    "Inhomogeneous_NPTBerendsen": "MaskedMTKNPT with the same mask, tdamp = taut and pdamp = taup",
}
# The last two only add the gradient of an energy.
REVERSIBLE_CONSTRAINTS = (*ANCHORS, constraints.FixCom, constraints.Hookean, constraints.ExternalForce)
# In angstroms, along no axis; and in eV per angstrom, a net force that is more than a calculator's noise.
SHIFT, NET_FORCE = np.array([0.11, 0.17, 0.23]), 1e-3


def refusals(
    md: Any,
    dynamics: Dynamics | None,
    score: Callable[[Frame], float],
    equilibrium: bool,
    has_temperature: bool,
) -> list[str]:
    found = [_unknown(md)] if dynamics is None else [*dynamics.faults(), *_lacks(dynamics, has_temperature)]
    if md.atoms.calc is None:
        found.append("the atoms have no calculator: set atoms.calc")
    found += _moving_biases(md.atoms.calc)
    if equilibrium:
        way_out = ", or leave out equilibrium=True" if dynamics is None or dynamics.has_noise else ""
        obstacles = [
            *(dynamics.obstacles() if dynamics else ()),
            *_irreversible(md.atoms.constraints, way_out),
        ]
        found += [obstacle + way_out for obstacle in obstacles]
    if equilibrium and dynamics and md.atoms.calc is not None:
        found += _drift(dynamics, score)
    return found


def _unknown(md: Any) -> str:
    name = type(md).__name__
    if name in REPLACEMENTS:
        return f"{name} has no noise and no equilibrium law to draw from: use {REPLACEMENTS[name]}"
    known = [kind.__name__ for kind in type(md).__mro__ if kind in KINDS][:1] or [
        kind.__name__ for kind in KINDS
    ]
    return f"{name} may have a state that cannot be saved: use {', '.join(known)}"


def _lacks(dynamics: Dynamics, has_temperature: bool) -> Iterator[str]:
    name = type(dynamics.md).__name__
    if has_temperature and (dynamics.has_noise or dynamics.kt() is not None):
        yield f"{name} has a temperature of its own: leave out the engine's"
    if not dynamics.has_noise:
        lacks = [] if dynamics.is_in_equilibrium else ["equilibrium=True"]
        lacks += ["a temperature"] if dynamics.kt() is None and not has_temperature else []
        if lacks:
            yield f"{name} has no noise, so velocities must be drawn: give {' and '.join(lacks)}"


def _irreversible(own: list[Any], way_out: str) -> Iterator[str]:
    kinds = [type(each) for each in own]
    for kind in dict.fromkeys(kinds):
        if kind not in REVERSIBLE_CONSTRAINTS:
            yield (
                f"velocities cannot be drawn under {kind.__name__}: replace it by a stiff spring"
                f"{'' if way_out else ', or use Langevin without equilibrium=True'}"
            )
    if constraints.FixCom in kinds and not set(kinds).isdisjoint(ANCHORS):
        yield "FixCom and fixed atoms undo each other: remove FixCom"


def _moving_biases(calculator: Any) -> Iterator[str]:
    for each in calculators_in(calculator):
        if any(kind.__module__ == "ase.calculators.plumed" for kind in type(each).__mro__):
            for name in map(_plumed_input.name_of, _plumed_input.actions_in_text("\n".join(each.input))):
                is_bias = _plumed_input.is_among(name, _plumed_input.BIASES)
                if is_bias and not _plumed_input.is_among(name, _plumed_input.FIXED_BIASES):
                    yield f"the Plumed calculator's {name} changes with time, which a saved state lacks: remove it"


def _drift(dynamics: Dynamics, score: Callable[[Frame], float]) -> Iterator[str]:
    """Drawn velocities set the whole system adrift, where the user's may not. That matters if the score can tell."""
    atoms, kinds = dynamics.atoms, {type(each) for each in dynamics.atoms.constraints}
    if not dynamics.keeps_momentum or len(atoms) == 1 or not kinds.isdisjoint([*ANCHORS, constraints.FixCom]):
        return
    moved, box = atoms.copy(), atoms.cell.array[atoms.pbc]
    moved.positions += SHIFT
    if np.isclose(score(Frame(moved.positions, box)), score(Frame(atoms.positions, box)), rtol=1e-6):
        return
    must_rest = isinstance(dynamics, _ase_nose_hoover.MelchionnaNPT)
    if not must_rest:
        forces = np.array(atoms.calc.get_forces(moved))
        for constraint in moved.constraints:
            constraint.adjust_forces(moved, forces)
        if np.linalg.norm(forces.sum(axis=0)) > NET_FORCE:
            return
    can_hold = not must_rest and not dynamics.strains
    yield (
        "the score changes when all atoms move together, which nothing here holds back: measure it relative to other"
        f" atoms{', or add the constraint FixCom' * can_hold}"
    )
