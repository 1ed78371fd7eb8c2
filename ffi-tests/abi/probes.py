"""Asks a compiler for the values and layouts of bifurcation.h."""

import os
import shlex
import subprocess
import tempfile
from pathlib import Path

from c_header import parse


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
