"""Running bifurcation-lammps on the cluster of seven atoms, in a folder of its own."""

import json
import shutil
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

from environment import ENVIRONMENT, EXAMPLES, PROGRAM, assert_agrees

EVENT = ["--score", "c_reach", "--a", "c_reach < 1.25", "--b", "c_reach > 1.8", "--leg", "5"]
# From 4,000 events of plain dynamics, by lammps.cpp.
BRUTE_FORCE_RATE, BRUTE_FORCE_ERROR = 0.0316, 0.016
# That event is so common that a run only counts it. This one gets reactive flux. Its rate is from 600 events.
COLD, COLD_RATE, COLD_ERROR = "--var kt=0.15", 0.00328, 0.041
# Any other is a crash.
EXIT_STATUSES = 0, 1, 2, 128 + signal.SIGINT, 128 + signal.SIGTERM


class ClusterCase(unittest.TestCase):
    def setUp(self):
        self.environment, self.event = dict(ENVIRONMENT), ["test.in", *EVENT]
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        shutil.copy(EXAMPLES / "cluster.in", self.folder)
        self.write_script("")

    def write_script(self, more):
        (self.folder / "more.in").write_text(more + "\n")
        (self.folder / "test.in").write_text("include cluster.in\ninclude more.in\n")

    def start(self, flags, ranks=1):
        launcher = ["mpirun", "--bind-to", "none", "-n", str(ranks)] if ranks > 1 else []
        command = [*launcher, PROGRAM, *self.event, *flags.split()]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, cwd=self.folder, env=self.environment, text=True, **pipes)

    def finish(self, flags, ranks=1):
        with self.start(flags, ranks) as process:
            try:
                said = process.communicate(timeout=600)[0]
            finally:
                process.terminate()
        self.assertIn(process.returncode, EXIT_STATUSES, said)
        return process.returncode, said

    def result(self, name="rate"):
        found = json.loads((self.folder / f"{name}.json").read_text(), parse_constant=self.fail)
        return {name: value for name, value in found.items() if not name.endswith("seconds")}

    def assert_ends(self, status, words, flags, ranks=1):
        found, said = self.finish(flags, ranks)
        self.assertEqual((found, said.count(words)), (status, 1), said)

    def assert_near_brute_force(self):
        assert_agrees(self.result(), BRUTE_FORCE_RATE, BRUTE_FORCE_ERROR)

    def assert_near_cold_brute_force(self):
        self.assertFalse(self.result()["is_brute_force"])
        assert_agrees(self.result(), COLD_RATE, COLD_ERROR)
