"""Reads bifurcation.h, and asks the C compiler for its values and layouts."""

import os
import re
import shlex
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple


class Declaration(NamedTuple):
    """A field or an argument."""

    type: str
    name: str


class Signature(NamedTuple):
    result: str
    arguments: list[Declaration]


class Header(NamedTuple):
    constants: list[str]
    structs: dict[str, list[Declaration]]
    functions: dict[str, Signature]
    callbacks: dict[str, Signature]


def declarations(text: str, separator: str) -> list[Declaration]:
    text = re.sub(r"\(\*(\w+)\)\(\)", r"*\1", text.replace("struct ", ""))
    pieces = " ".join(text.split()).split(separator)
    parts = (re.fullmatch(r"(.*[ *])(\w+)(\[\w+\])?", piece.strip()) for piece in pieces)
    return [Declaration(part[1].strip() + (part[3] or ""), part[2]) for part in parts if part]


def parse(text: str) -> Header:
    """Understands what cbindgen writes, and what gfortran -fc-prototypes does."""
    text = re.sub(r"//.*|/\*.*?\*/", "", text)

    def signatures(pattern: str) -> dict[str, Signature]:
        found = re.findall(pattern + r"\(([^;]*)\);", text, re.MULTILINE)
        return {name: Signature(result.strip(), declarations(given, ",")) for result, name, given in found}

    structs = re.findall(r"typedef struct (\w+) \{(.*?)\}", text, re.DOTALL)
    return Header(
        constants=re.findall(r"^#define (BMC_\w+) ", text, re.MULTILINE),
        structs={name: declarations(body, ";") for name, body in structs},
        functions=signatures(r"^(?!typedef)(\w[\w ]*[ *])(\w+) ?"),
        callbacks=signatures(r"^typedef (\w+) \(\*(\w+)\)"),
    )


def compile_and_run(compiler: str, file_name: str, source: str) -> dict[str, str]:
    """Runs a program that prints lines of a name and its numbers."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, file_name).write_text(source)
        subprocess.run([*shlex.split(compiler), file_name, "-o", "probe"], cwd=folder, check=True)
        output = subprocess.check_output([Path(folder, "probe")], text=True)
    return {name: " ".join(numbers) for name, *numbers in map(str.split, output.splitlines())}


def measure(path: Path) -> dict[str, str]:
    """The value of each constant, the size of each struct, and the offset and size of each struct.field."""
    header = parse(path.read_text())
    lines = [f'printf("{name} %lld\\n", (long long){name});' for name in header.constants]
    for struct, fields in header.structs.items():
        lines.append(f'printf("{struct} %zu\\n", sizeof({struct}));')
        for _, name in fields:
            numbers = f"offsetof({struct}, {name}), sizeof(({struct} *)0)->{name}"
            lines.append(f'printf("{struct}.{name} %zu %zu\\n", {numbers});')
    source = [f'#include "{path.resolve()}"', "#include <stdio.h>", "int main(void) {", *lines, "}"]
    return compile_and_run(os.environ.get("CC", "cc"), "probe.c", "\n".join(source))
