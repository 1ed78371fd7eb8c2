"""Small sizes of the copper vacancy, and the scripts that go with it."""

import json
import math
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from environment import ENVIRONMENT, EXAMPLES, PROGRAM

VACANCY = EXAMPLES / "vacancy"
HOP = [PROGRAM, "--score", "c_hop", "--a", "c_hop < v_swing", "--b", "c_hop > 0.8", "--leg", "4"]
# One atom on a spring among many that stand still, so that states are large and steps are cheap.
CROWD = """
atom_modify map array
lattice fcc 1
region box block -7 7 -7 7 -7 7
create_box 1 box
create_atoms 1 box
mass 1 1
group one id 1
set atom 1 x 0
fix tether one spring/self 50
fix move one nve
fix bath one langevin 1 1 0.1 1
timestep 0.02
"""


class Vacancy(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        for script in VACANCY.glob("*.in"):
            shutil.copy(script, self.folder)

    def call(self, *command):
        done = subprocess.run(command, cwd=self.folder, env=ENVIRONMENT, capture_output=True, text=True)
        self.assertTrue(done.stdout or done.returncode == 0, done.stderr)
        return done.stdout

    def script(self, name, *arguments):
        return self.call(sys.executable, "-B", VACANCY / name, *arguments)

    def test_31_atoms_under_a_barostat_have_the_rate_of_brute_force(self):
        expected = json.loads(self.script("brute_force.py", "barostat.in", "40", "cells=2"))
        command = [*HOP, "barostat.in", "--var", "cells=2", "--rel-error", "0.3"]
        # A budget keeps the pilot and the repeats small, and the run then goes on to its goal.
        said = self.call(*command, "--max-legs", "2e4") + self.call(*command)
        result = json.loads((self.folder / "rate.json").read_text())
        error = math.hypot(result["rel_error"], expected["rel_error"])
        self.assertLess(abs(math.log(result["rate"] / expected["rate"])), 4 * error, (said, expected))
        self.assertEqual(result["status"], "done")

    def test_memory_is_that_of_the_slots_even_while_a_checkpoint_is_written(self):
        slots, atoms = 28, 10976
        (self.folder / "crowd.in").write_text(CROWD)
        event = ["--score", "x[1]", "--a", "x[1] < 0", "--b", "x[1] > 0.9", "--shots", "forward"]
        command = [PROGRAM, "crowd.in", *event, "--max-legs", "2500", "--checkpoint-seconds", "0.5"]
        found = json.loads(self.script("footprint.py", str(slots), str(atoms), *command))
        self.assertTrue(slots / 4 < found["states_added"] < slots, found)
        self.assertTrue(
            all(0 < found[f"share_of_{part}"] < 1 for part in ("legs", "restores", "the_rest")), found
        )

    def test_the_kept_results_can_be_drawn(self):
        self.script("arrhenius.py", VACANCY / "results", "plot.png")
        self.assertGreater((self.folder / "plot.png").stat().st_size, 0)
