"""Checks that the hand-written wrappers leave out nothing of bifurcation.h, and that Fortran lays it out as C does.

The arguments are the include folder and the static library. FC must be gfortran.
"""

import os
import re
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path

from c_header import Declaration, Header, parse
from probes import compile_and_run, measure

# C++ builds these from their parts, because it owns the workspace and what a callback is handed.
REBUILT = {"bmc_compute", "bmc_passage_compute"}
DESCRIPTIONS = ("bmc_problem", "bmc_options", "bmc_sde")


def host_fields(fields: list[Declaration]) -> list[str]:
    """The fields that a wrapper must offer: it works out the others."""
    return [name for _, name in fields if name != "size" and not name.endswith("_count")]


def cpp_faults(source: str, header: Header) -> Iterator[str]:
    source = re.sub(r"//.*", "", source)
    words = set(re.findall(r"\w+", source))
    yield from (f"the C++ wrapper lacks {name}" for name in header.functions.keys() - words - REBUILT)
    for struct in DESCRIPTIONS:
        for name in host_fields(header.structs[struct]):
            if not re.search(rf"\b({struct}::|to\.){name}\b", source):
                yield f"the C++ wrapper lacks {struct}.{name}"


def friendly_fortran_faults(source: str, header: Header) -> Iterator[str]:
    for struct, body in re.findall(r"type, public :: (\w+)\n(.*?)end type", source, re.DOTALL):
        components = re.findall(r"\w+", " ".join(re.findall(r":: (.*)", body)))
        lacking = set(host_fields(header.structs.get(struct, []))) - set(components)
        yield from (f"type({struct}) lacks {name}" for name in lacking)
    # A field that is not passed on would silently keep its zero. `user_data` is set along with the run.
    for struct in DESCRIPTIONS:
        function = struct.replace("bmc_", "lower_")
        (body,) = re.findall(rf"function {function}\(.*?end function", source, re.DOTALL)
        for _, name in header.structs[struct]:
            if name not in ("size", "user_data") and not re.search(rf"\b{name} ?=", body):
                yield f"{function} does not pass on {name}"


def measure_module(source: str, header: Header, library: Path) -> dict[str, str]:
    """As `measure`, by a Fortran program that sees private fields. A struct that has a `size` gives that."""
    variables, lines = [], [f'print *, "{name}", {name}' for name in header.constants]
    for struct, fields in header.structs.items():
        value, unwrapped = f"a_{struct}", struct.replace("bmc_", "bmc_c_", 1)
        is_wrapped = f":: {unwrapped}\n" in source
        variables.append(f"type({unwrapped if is_wrapped else struct}) :: {value}")
        size = f"{value}%size" if fields[0].name == "size" else f"c_sizeof({value})"
        lines.append(f'print *, "{struct}", {size}')
        for _, name in fields:
            field = f"{value}%{name}"
            lines.append(f'print *, "{struct}.{name}", loc({field}) - loc({value}), sizeof({field})')
    uses = ["use iso_c_binding", "use bifurcation", "implicit none"]
    program = "\n".join([source.replace(", private ::", " ::"), *uses, *variables, *lines, "end"])
    whole_library = f"-Wl,--whole-archive {shlex.quote(str(library))} -Wl,--no-whole-archive"
    compiler = f"{os.environ.get('FC', 'gfortran')} -ffree-line-length-none {whole_library}"
    return compile_and_run(compiler, "probe.f90", program)


def faults(include: Path, library: Path) -> Iterator[str]:
    header, fortran = (
        parse((include / "bifurcation.h").read_text()),
        (include / "bifurcation.f90").read_text(),
    )
    yield from cpp_faults("".join(path.read_text() for path in include.rglob("*.hpp")), header)
    yield from friendly_fortran_faults(fortran, header)
    in_fortran = measure_module(fortran, header, library)
    for name, numbers in measure(include / "bifurcation.h").items():
        if in_fortran[name] != numbers:
            yield f"{name} measures {in_fortran[name]} in Fortran, and {numbers} in C"


if __name__ == "__main__":
    sys.exit("\n".join(faults(*(Path(argument).resolve() for argument in sys.argv[1:]))) or 0)
