"""Prints the hand-written Fortran interface in the files given. Hosts may pass any argument or component by name."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path


def declared(body: str) -> Iterator[tuple[str, str]]:
    """Each variable, with its type and attributes."""
    for kind, names in re.findall(r"^ *(\w.*?) :: (.*)", body, re.MULTILINE):
        for name in re.sub(r"\([^()]*\)|\[.*?\]", "", names).split(","):
            yield name.split("=")[0].strip(), kind


def describe(source: str) -> Iterator[str]:
    source = re.sub(r" *&\n *", " ", re.sub(r" *!.*", "", source))
    for name, body in re.findall(r"type, public :: (\w+)\n(.*?)end type", source, re.DOTALL):
        if not re.search(r"^ *private$", body, re.MULTILINE):
            yield f"type {name}({', '.join(part for part, kind in declared(body) if 'private' not in kind)})"
    procedure = r"(subroutine|function) (bmc_\w+)\((.*?)\)(.*?)end \1"
    for _, name, arguments, body in re.findall(procedure, source, re.DOTALL):
        optional = {argument for argument, kind in declared(body) if "optional" in kind}
        yield f"{name}({', '.join(f'[{it}]' if it in optional else it for it in arguments.split(', '))})"


if __name__ == "__main__":
    print("\n".join(line for file in sys.argv[1:] for line in describe(Path(file).read_text())))
