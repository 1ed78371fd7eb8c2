"""How a checkpoint tells one system of ASE from another: by what that says of itself, and by its forces."""

from collections.abc import Iterator
from typing import Any

import ase
import numpy as np
from ase.calculators.mixing import Mixer

from ._ase_dynamics import Dynamics
from ._ase_forces import Calculation, calculate
from ._core import Error

# Of the root mean square force. A self-consistent field that is loosely converged leaves a few thousandths.
FORCE_TOLERANCE = 0.01
# In eV per angstrom, for a state with next to no forces.
LEAST_FORCE = 1e-4


def describe(dynamics: Dynamics) -> str:
    """A part that most systems lack comes last, and only if it is there, so that older checkpoints still fit."""
    atoms, calculators = dynamics.atoms, list(calculators_in(dynamics.atoms.calc))
    box = atoms.pbc if dynamics.strains else atoms.cell.array[atoms.pbc]
    parts = [atoms.numbers, atoms.get_masses(), box, dynamics.md.todict(), *dynamics.parameters()]
    parts += [
        [type(each).__name__, _as_dict(each)] for each in [atoms.calc, *atoms.constraints, *calculators[1:]]
    ]
    parts += [value.weights for each in calculators for value in _members(each) if isinstance(value, Mixer)]
    for name in "initial_charges", "initial_magmoms":
        parts += [[name, atoms.arrays[name]]] if np.any(atoms.arrays.get(name)) else []
    parts += [[name, atoms.info[name]] for name in ("charge", "spin") if name in atoms.info]
    return repr(_listed(parts))


def calculators_in(calculator: Any, outer: tuple[Any, ...] = ()) -> Iterator[Any]:
    """Itself, and those that it sums or wraps."""
    if any(calculator is each for each in outer):
        return
    yield calculator
    for member in _members(calculator):
        inner = member.calcs if isinstance(member, Mixer) else member
        for each in inner if isinstance(inner, list | tuple) else [inner]:
            if hasattr(type(each), "get_forces") and hasattr(each, "implemented_properties"):
                yield from calculators_in(each, (*outer, calculator))


def check_forces(saved: Calculation, atoms: ase.Atoms) -> None:
    """Finds a change that no parameter shows, as to a model's weights or to a file of the potential."""
    probe = atoms.copy()
    probe.positions[:], probe.cell.array[:] = saved.positions, saved.cell
    change = calculate(atoms.calc, probe, with_stress=False).forces - saved.forces
    changed, size = np.sqrt(np.mean(change**2)), np.sqrt(np.mean(saved.forces**2))
    if not changed <= FORCE_TOLERANCE * size + LEAST_FORCE:
        raise Error(f"the calculator has changed a saved state's forces of {size:.3g} eV/A by {changed:.3g}")


def _members(calculator: Any) -> list[Any]:
    return [value for _, value in sorted(getattr(calculator, "__dict__", {}).items())]


def _as_dict(part: Any) -> Any:
    try:
        return part.todict()
    except (AttributeError, NotImplementedError):
        return None


def _listed(value: Any) -> Any:
    """Only what prints in full, and the same in every process."""
    if isinstance(value, np.ndarray | np.generic):
        return _listed(value.tolist())
    if isinstance(value, dict):
        return [[key, _listed(value[key])] for key in sorted(value, key=str)]
    if isinstance(value, list | tuple):
        return [_listed(item) for item in value]
    return value if isinstance(value, str | int | float) else type(value).__name__
