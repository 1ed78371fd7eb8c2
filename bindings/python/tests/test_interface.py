"""The public names and signatures are those of pinned.txt. They may only grow, and `make pin-python` records that."""

import dataclasses
import inspect
import os
import typing
from pathlib import Path

import bifurcation
import bifurcation.ase
import bifurcation.openmm

PINNED = Path(__file__).with_name("pinned.txt")


def choices(annotation):
    return f" in {typing.get_args(annotation)}" if typing.get_origin(annotation) is typing.Literal else ""


def describe_function(name, function):
    signature = inspect.signature(function)
    parameters = signature.parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    yield f"{name}{inspect.Signature(bare)}"
    yield from (f"{name}: {p.name}{choices(p.annotation)}" for p in parameters if choices(p.annotation))


def describe_class(name, kind):
    yield f"class {name}"
    if dataclasses.is_dataclass(kind):
        fields = [field for field in dataclasses.fields(kind) if not field.name.startswith("_")]
        yield from (f"{name}.{field.name}{choices(field.type)}" for field in fields)
    if name.endswith("Engine") and kind is not bifurcation.Engine:
        yield from describe_function(name, kind)
    for member in dir(kind):
        if member.startswith("_") or hasattr(Exception, member):
            continue
        value = getattr(kind, member)
        yield from describe_function(f"{name}.{member}", value) if callable(value) else [f"{name}.{member}"]


def describe():
    public = {name: getattr(bifurcation, name) for name in bifurcation.__all__ if name != "__version__"}
    public |= {f"scores.{name}": getattr(bifurcation.scores, name) for name in public.pop("scores").__all__}
    public |= {
        "ase.ASEEngine": bifurcation.ase.ASEEngine,
        "ase.plumed": bifurcation.ase.plumed,
        "openmm.OpenMMEngine": bifurcation.openmm.OpenMMEngine,
    }
    for name, value in public.items():
        yield from (describe_class if inspect.isclass(value) else describe_function)(name, value)


def test_the_interface_is_as_pinned():
    if "BMC_REWRITE" in os.environ:
        PINNED.write_text("".join(f"{line}\n" for line in describe()))
    assert list(describe()) == PINNED.read_text().splitlines()
