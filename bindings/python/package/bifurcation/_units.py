"""OpenMM's `Quantity`, wherever a number has a unit. OpenMM is not imported unless one is given."""

from typing import Any


def has_unit(value: object) -> bool:
    return hasattr(value, "value_in_unit_system")


def is_angle(value: Any) -> bool:
    return has_unit(value) and value.unit.is_compatible(_openmm_units().degree)


def number(name: str, value: Any, unit: str | None = None) -> Any:
    """In the `unit` of that name; or else in OpenMM's own, except that angles are in degrees. A list may mix them."""
    if isinstance(value, list | tuple):
        return [number(name, item, unit) for item in value]
    if not has_unit(value):
        return value
    units = _openmm_units()
    if unit is None and not is_angle(value):
        return value.value_in_unit_system(units.md_unit_system)
    wanted = getattr(units, unit or "degree")
    if not value.unit.is_compatible(wanted):
        raise ValueError(f"{name} is in {value.unit}: it must be in a unit like {wanted}")
    return value.value_in_unit(wanted)


def _openmm_units() -> Any:
    from openmm import unit

    return unit
