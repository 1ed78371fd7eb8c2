"""Code in the docs is code that the tests compile, and links lead somewhere."""

import re
import unittest

from running import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def stripped(text):
    return "\n".join(line.strip() for line in text.strip().splitlines())


class Docs(unittest.TestCase):
    def test_every_block_of_code_is_an_excerpt_of_a_source_file(self):
        blocks = 0
        for page in PAGES:
            pattern = r"^([^\n]*)\n```(?:c|cpp|c\+\+|fortran|rust)\n(.*?)^```"
            for marker, code in re.findall(pattern, page.read_text(), re.DOTALL | re.MULTILINE):
                with self.subTest(page=page.name, marker=marker):
                    source = re.fullmatch(r"<!-- from (\S+) -->", marker)
                    self.assertTrue(source, "the block does not say where it is from")
                    self.assertTrue(stripped(code) in stripped((ROOT / source[1]).read_text()), code)
                    blocks += 1
        self.assertGreater(blocks, 5)

    def test_every_link_and_every_c_name_exists(self):
        interfaces = "".join(path.read_text() for path in (ROOT / "include").rglob("*.*"))
        names = set(re.findall(r"\b(?:bmc|BMC)_\w+", interfaces)) | {"BMC_REWRITE"}
        for page in PAGES:
            text = page.read_text()
            prose = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
            for link in re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", prose):
                self.assertTrue((page.parent / link).exists(), f"{page.name}: {link}")
            self.assertEqual(
                set(re.findall(r"\b(?:bmc|BMC)_\w*[a-zA-Z0-9]\b", text)) - names, set(), page.name
            )

    def test_the_readme_lists_every_page(self):
        readme = PAGES[0].read_text()
        self.assertEqual([page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme], [])
