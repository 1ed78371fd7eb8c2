"""The manual's code is that of the examples, and the examples are right."""

import math
import re
import runpy
import textwrap
import tomllib
from pathlib import Path

import pytest
from engines import agrees

import bifurcation

PYTHON = Path(__file__).parents[1]
ROOT = PYTHON.parents[1]


def test_every_block_of_python_is_an_excerpt_of_a_file():
    pages = "".join(page.read_text() for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")])
    blocks = re.findall(r"^([^\n]*)\n```python\n(.*?)^```", pages, re.S | re.M)
    assert blocks
    for marker, code in blocks:
        source = (ROOT / re.fullmatch(r"<!-- from (\S+) -->", marker)[1]).read_text()
        assert code in source or textwrap.indent(code, "    ") in source


@pytest.mark.parametrize(("example", "exact"), [("walk", 3**-21), ("black_box", math.erfc(19 / 20**0.5) / 2)])
def test_an_example_gives_the_exact_answer(example, exact):
    result = runpy.run_path(str(PYTHON / "examples" / f"{example}.py"))["result"]
    assert result.reliable and agrees(result, exact)


def test_the_installed_package_is_typed_and_has_the_version_of_the_core():
    installed = Path(bifurcation.__file__).parent
    assert "site-packages" in installed.parts and {"py.typed", "_core.pyi"} <= {
        f.name for f in installed.iterdir()
    }
    assert bifurcation.__version__ == tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
