"""bifurcation-lammps, on the cluster of seven atoms."""

import json
import math
import re
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

from environment import ENVIRONMENT, EXAMPLES, PROGRAM

CLUSTER = EXAMPLES / "cluster.in"
EVENT = ["--score", "c_reach", "--a", "c_reach < 1.25", "--b", "c_reach > 1.8", "--leg", "5"]
# From 4,000 events of plain dynamics, by lammps.cpp.
BRUTE_FORCE_RATE, BRUTE_FORCE_ERROR = 0.0316, 0.016


class Program(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.write_script("")

    def write_script(self, more):
        (self.folder / "more.in").write_text(more + "\n")
        (self.folder / "test.in").write_text(f"include {CLUSTER}\ninclude more.in\n")

    def start(self, flags, ranks=1):
        launcher = ["mpirun", "--bind-to", "none", "-n", str(ranks)] if ranks > 1 else []
        command = [*launcher, PROGRAM, "test.in", *EVENT, *flags.split()]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, cwd=self.folder, env=ENVIRONMENT, text=True, **pipes)

    def finish(self, flags, ranks=1):
        with self.start(flags, ranks) as process:
            try:
                said = process.communicate(timeout=600)[0]
            finally:
                process.terminate()
        return process.returncode, said

    def result(self, name="rate"):
        found = json.loads((self.folder / f"{name}.json").read_text(), parse_constant=self.fail)
        return {name: value for name, value in found.items() if not name.endswith("seconds")}

    def assert_ends(self, status, words, flags, ranks=1):
        found, said = self.finish(flags, ranks)
        self.assertEqual((found, said.count(words)), (status, 1), said)

    def assert_near_brute_force(self):
        result = self.result()
        error = math.hypot(result["rel_error"], BRUTE_FORCE_ERROR)
        self.assertLess(abs(math.log(result["rate"] / BRUTE_FORCE_RATE)), 4 * error)

    def test_features_reach_the_run_and_its_report(self):
        self.finish("--feature 2*c_reach --feature 7 --rel-error 0.3 --shots forward --max-legs 100000")
        self.assert_near_brute_force()
        (double, seven), importance = self.result()["routes"][0]["landmark"], self.result()["importance"]
        self.assertTrue(2.5 < double < 3.6 and seven == 7 and importance[1] == 0, self.result())
        self.assert_ends(
            2, "has features = 2: this run has 1", "--feature 7 --output other --score-from rate.checkpoint"
        )

    def test_bad_input_is_named(self):
        for more, flags, status, words in [
            ("", "--leg 0", 2, "--leg is 0"),
            ("", "--rel-error nan", 2, "--rel-error is nan"),
            ("", "--feature v_missing", 1, "LAMMPS: ERROR"),
            ("", "--feature c_reach --score-from missing", 2, "--score-from: cannot use missing"),
            ("", "--colour red", 2, "no flag --colour"),
            ("", "--ranks-per-walker 2", 2, "must divide the number of ranks"),
            ("", "--output missing/rate", 2, "cannot write missing/rate.log"),
            ("", "--checkpoint missing/run", 2, "cannot write missing/run"),
            ("", "--a 0 --b 1", 2, "leaves the system in B"),
            ("", "--a 0 --b 0 --var kt=0.01", 2, "has not been in A"),
            ("", "--score v_missing", 1, "LAMMPS: ERROR"),
            ("pair_stile lj/cut 3", "", 1, "Unknown command: pair_stile"),
            ("fix hoover all nvt temp 1 1 1", "", 2, "cannot save fix hoover (nvt)"),
            ("fix drag all viscous 1", "--shots two-way", 2, "not valid: fix drag (viscous)"),
        ]:
            with self.subTest(words):
                self.write_script(more)
                self.assert_ends(status, words, flags)

    def test_a_failure_of_one_walker_ends_all(self):
        (self.folder / "rate.log.1").mkdir()
        self.assert_ends(2, "cannot write rate.log.1", "", ranks=2)

    def test_a_killed_run_resumes_to_the_result_of_an_unbroken_one(self):
        flags = "--rel-error 0.3 --shots forward --checkpoint-seconds 0.02"
        status, said = self.finish(f"{flags} --output unbroken")
        self.assertRegex(said, r"about \d+:\d\d:\d\d to go")
        for awaited in ["the pilot has", "repeats"]:
            with self.start(flags) as process:
                lines = (line for line in process.stdout if awaited in line)
                # A checkpoint lies between two lines of progress.
                next(lines), next(lines)
                process.kill()
            self.assertEqual(process.returncode, -signal.SIGKILL)
        self.assertFalse((self.folder / "rate.json").exists())
        resumed_status, said = self.finish(flags)
        self.assertGreater(int(re.search(r"resuming after (\d+)", said)[1]), 0)
        # Legs of a trial that was cut off are counted again.
        self.assertEqual(self.result() | {"legs": 0}, self.result("unbroken") | {"legs": 0})
        self.assertEqual(resumed_status, status)
        self.assert_near_brute_force()

    def test_a_checkpoint_that_does_not_fit_is_refused_and_kept(self):
        self.assert_ends(1, "raise --max-legs", "--max-legs 300")
        checkpoint = self.folder / "rate.checkpoint"
        good = checkpoint.read_bytes()
        for more, flags, content, words in [
            ("", "--var kt=0.21", good, "must stay the same"),
            ("", "--b c_reach>1.9", good, "must stay the same"),
            ("fix bath all langevin 0.3 0.3 1 1", "", good, "must stay the same"),
            ("pair_coeff 1 1 1.1 1", "", good, "the force field has changed"),
            ("", "", good[:-100], "damaged"),
            ("", "", good[:8] + b"\2" + good[9:], "has version 2"),
            ("", "", b"my own notes", "not a checkpoint"),
        ]:
            with self.subTest(more=more, flags=flags, words=words):
                self.write_script(more)
                checkpoint.write_bytes(content)
                self.assert_ends(2, words, flags)
                self.assertEqual(checkpoint.read_bytes(), content)

    def assert_paths_lead_from_a_to_b(self):
        reaches, steps = [], []
        for frame in (self.folder / "rate-1.dump").read_text().split("ITEM: TIMESTEP\n")[1:]:
            atoms = [[float(word) for word in line.split()[2:4]] for line in frame.splitlines()[-7:]]
            reaches.append(max(math.dist(atom, atoms[0]) for atom in atoms))
            steps.append(int(frame.split()[0]))
        self.assertTrue(
            reaches[0] < 1.25 < min(reaches[1:]) and max(reaches[:-1]) < 1.8 < reaches[-1], reaches
        )
        self.assertEqual(steps, sorted(set(steps)))

    def test_two_walkers_resume_with_each_others_states(self):
        flags = "--rel-error 0.3 --shots forward --paths 1 --checkpoint-seconds 0.02"
        with self.start(flags, ranks=2) as process:
            lines = (line for line in process.stdout if "repeats" in line)
            next(lines), next(lines)
            process.terminate()
            process.communicate()
        self.assertIn("resuming after", self.finish(flags, ranks=2)[1])
        self.assert_near_brute_force()
        self.assert_paths_lead_from_a_to_b()

    def test_two_walkers_on_two_ranks_each_have_the_rate_of_brute_force(self):
        self.finish("--rel-error 0.3 --shots forward --paths 1 --ranks-per-walker 2", ranks=4)
        self.assert_near_brute_force()
        self.assert_paths_lead_from_a_to_b()
