"""Prints the binary interface of the header given as the argument, one fact on each line."""

import sys
from collections.abc import Iterator
from pathlib import Path

from c_header import parse
from probes import measure

CHANGES_WITH_EACH_RELEASE = ("BMC_VERSION_MINOR", "BMC_VERSION_PATCH")


def describe(path: Path) -> Iterator[str]:
    header, numbers = parse(path.read_text()), measure(path)
    for name in header.constants:
        if name not in CHANGES_WITH_EACH_RELEASE:
            yield f"constant {name} {numbers[name]}"
    for struct, fields in header.structs.items():
        yield f"{'growing' if fields[0].name == 'size' else 'fixed'} struct {struct} {numbers[struct]} bytes"
        for field in fields:
            offset, size = numbers[f"{struct}.{field.name}"].split()
            yield f"field {struct}.{field.name} {field.type} at {offset}, {size} bytes"
    for kind, signatures in (("callback", header.callbacks), ("function", header.functions)):
        for name, (result, arguments) in signatures.items():
            yield f"{kind} {name} {result} ({', '.join(argument.type for argument in arguments)})"


if __name__ == "__main__":
    print("\n".join(describe(Path(sys.argv[1]))))
