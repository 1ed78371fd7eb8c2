"""Checks that the Fortran module and the C++ wrapper cover all of bifurcation.h, and agree with it.

The arguments are the include folder and the static library. FC must be gfortran.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from header import Declaration, Header, Signature, compile_and_run, measure, parse

FORTRAN = os.environ.get("FC", "gfortran")
# Both build it from its parts, because they own the workspace and what the force callback is handed.
REBUILT = "bmc_compute"
TRAMPOLINES = {"bmc_forces_callback": "call_forces", "bmc_observer_callback": "call_observer"}
AS_GFORTRAN_WRITES = {"int32_t": "int", "uint64_t": "long", "size_t": "long"}


def passed_as(c_type: str) -> str:
    if "*" in c_type or c_type.endswith("_callback"):
        return "pointer"
    element = c_type.split("[")[0]
    return AS_GFORTRAN_WRITES.get(element, element)


def outline(declared: list[Declaration]) -> list[str]:
    return [f"{passed_as(c_type)} {name}" for c_type, name in declared]


def call_outline(signature: Signature | None) -> list[str]:
    return [passed_as(signature.result), *outline(signature.arguments)] if signature else []


def mirror(struct: str, module: Header) -> str:
    """The name of the module's bind(c) type for a struct."""
    return struct if struct in module.structs else struct.replace("bmc_", "c_", 1)


def host_fields(fields: list[Declaration]) -> list[str]:
    """The fields that a wrapper must offer: it works out the others."""
    return [name for _, name in fields if name != "size" and not name.endswith("_count")]


def measure_module(source: str, header: Header, module: Header, library: Path) -> dict[str, str]:
    """As `measure`, by a Fortran program that sees the module's private parts."""
    variables, lines = [], [f'print *, "{name}", {name}' for name in header.constants]
    for struct, fields in header.structs.items():
        value = f"a_{struct}"
        variables.append(f"type({mirror(struct, module)}), target :: {value}")
        lines.append(f'print *, "{struct}", c_sizeof({value})')
        for _, name in fields:
            field = f"{value}%{name}"
            lines.append(f'print *, "{struct}.{name}", loc({field}) - loc({value}), sizeof({field})')
    opened = re.sub(r"^ *private$|, private", "", source, flags=re.MULTILINE)
    program = "\n".join([opened, "use bifurcation", "implicit none", *variables, *lines, "end"])
    whole_library = f"-Wl,--whole-archive {shlex.quote(str(library))} -Wl,--no-whole-archive"
    return compile_and_run(f"{FORTRAN} -ffree-line-length-none {whole_library}", "probe.f90", program)


def fortran_faults(include: Path, header: Header, library: Path) -> Iterator[str]:
    path = include / "bifurcation.f90"
    source = path.read_text()
    with tempfile.TemporaryDirectory() as folder:
        command = [*shlex.split(FORTRAN), "-fc-prototypes", "-fsyntax-only", str(path)]
        module = parse(subprocess.check_output(command, cwd=folder, text=True))

    public = re.findall(r"\w+", " ".join(re.findall(r"public(?:, bind\(c\))? :: ([^=\n]*)", source)))
    offered = {*header.constants, *header.structs, *header.functions, *header.callbacks}
    offered |= {"bmc_run", "bmc_batch"}
    for name in sorted(offered ^ set(public)):
        yield f"{name} is public in only one of the header and the module"
    for name, signature in (header.functions | header.callbacks).items():
        found = call_outline(module.functions.get(TRAMPOLINES.get(name, name)))
        if name != REBUILT and found != call_outline(signature):
            yield f"{name} is {found} in Fortran, and {call_outline(signature)} in C"
    for struct, fields in header.structs.items():
        found = outline(module.structs.get(mirror(struct, module), []))
        if found != outline(fields):
            yield f"{struct} is {found} in Fortran, and {outline(fields)} in C"
        body = re.search(rf":: {struct}\n(.*?)end type", source, re.DOTALL)
        components = re.findall(r"\w+", " ".join(re.findall(r":: (.*)", body[1] if body else "")))
        yield from (f"type({struct}) lacks {name}" for name in host_fields(fields) if name not in components)

    in_fortran = measure_module(source, header, module, library)
    for name, numbers in measure(include / "bifurcation.h").items():
        if in_fortran[name] != numbers:
            yield f"{name} measures {in_fortran[name]} in Fortran, and {numbers} in C"


def cpp_faults(include: Path, header: Header) -> Iterator[str]:
    source = re.sub(r"//.*", "", (include / "bifurcation.hpp").read_text())
    words = set(re.findall(r"\w+", source))
    yield from (f"the C++ wrapper lacks {name}" for name in header.functions.keys() - words - {REBUILT})
    for struct in ("bmc_problem", "bmc_options", "bmc_sde"):
        for name in host_fields(header.structs[struct]):
            if not re.search(rf"\b({struct}::|to\.){name}\b", source):
                yield f"the C++ wrapper lacks {struct}.{name}"


def main() -> int:
    include, library = (Path(argument).resolve() for argument in sys.argv[1:])
    header = parse((include / "bifurcation.h").read_text())
    status = 0
    for faults in (cpp_faults(include, header), fortran_faults(include, header, library)):
        for fault in faults:
            print(fault, file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
