"""Reads bifurcation.h, as cbindgen writes it."""

import re
from typing import NamedTuple


class Declaration(NamedTuple):
    """A field or an argument."""

    type: str
    name: str


class Signature(NamedTuple):
    result: str
    arguments: list[Declaration]


class Header(NamedTuple):
    constants: dict[str, str]
    structs: dict[str, list[Declaration]]
    functions: dict[str, Signature]
    callbacks: dict[str, Signature]


def declarations(text: str, separator: str) -> list[Declaration]:
    pieces = " ".join(text.replace("struct ", "").split()).split(separator)
    parts = (re.fullmatch(r"(.*[ *])(\w+)(\[\w+\])?", piece.strip()) for piece in pieces)
    return [Declaration(part[1].strip() + (part[3] or ""), part[2]) for part in parts if part]


def parse(text: str) -> Header:
    text = re.sub(r"//.*|/\*.*?\*/", "", text)

    def signatures(pattern: str) -> dict[str, Signature]:
        found = re.findall(pattern + r"\(([^;]*)\);", text, re.MULTILINE)
        return {name: Signature(result.strip(), declarations(given, ",")) for result, name, given in found}

    structs = re.findall(r"typedef struct (\w+) \{(.*?)\}", text, re.DOTALL)
    return Header(
        constants=dict(re.findall(r"^#define (BMC_\w+) (.*\S)", text, re.MULTILINE)),
        structs={name: declarations(body, ";") for name, body in structs},
        functions=signatures(r"^(?!typedef)(\w[\w ]*[ *])(\w+) ?"),
        callbacks=signatures(r"^typedef (\w+) \(\*(\w+)\)"),
    )
