"""The program `transition`, and through it the C interface with its defaults."""

import math
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from running import BUILD, QUICK, ROOT, mpirun, on_terminal, result, run

# Exact for the discretised chain, by Chapman-Kolmogorov quadrature.
CASES = {
    "": 5.924248e-22,
    "--time 10 --steps 1024": 1.468814e-21,
    "--eps 0.4 --time 10 --steps 1024": 2.898597e-5,
    "--eps 0.8": 1.239138e-1,
    "--eps 0.1 --threads 2": 3.791181e-87,
    "--potential 0,0.3,-2,0,1 --eps 0.3 --time 4 --steps 400": 5.040149e-13,
    "--potential 0,0,0.5 --x0 0 --target 3 --eps 0.5 --time 2 --steps 128": 7.439810e-18,
}


class Answers(unittest.TestCase):
    def test_every_reference_case_is_within_four_errors(self):
        for flags, exact in CASES.items():
            with self.subTest(flags):
                found = result(flags)
                self.assertEqual((found["status"], found["reliable"]), ("done", True), found["warnings"])
                self.assertLessEqual(found["rel_error"], 0.1)
                self.assertLess(abs(found["ln_p"] - math.log(exact)), 4 * found["rel_error"])
                self.assertTrue(found["ln_ci95"][0] < math.log(found["p"]) < found["ln_ci95"][1])
                self.assertLessEqual(
                    {"threshold", "fraction", "tau", "acceptance"}, found["levels"][0].keys()
                )

    def test_a_seed_gives_the_same_bits_at_every_simd_level_and_thread_count(self):
        flags = f"{QUICK} --rate --rel-error 0.02"
        first = result(f"{flags} --simd portable")
        self.assertEqual((first.pop("simd"), len(first["p_of_t"])), ("portable", 97))
        self.assertTrue(first["rel_error"] <= 0.02 and first["repeats"] > 20)
        for more in ["--simd auto", "--threads 2", "--threads 7"]:
            other = result(f"{flags} {more}")
            del other["simd"]
            self.assertEqual(other, first, more)
        self.assertNotEqual(result(f"{flags} --seed 2")["p"], first["p"])

    def test_the_papers_methods_and_their_flags(self):
        found = result(
            f"{QUICK} --method ptm --ladder 1,1.5,2 --r 0.3 --keep 0.4 --samples 6.4e3 --repeats 0"
        )
        level = found["levels"][2]
        self.assertEqual((level["ladder"], level["r"], level["samples"]), ([1, 1.5, 2], [0.3] * 3, 6400))
        self.assertAlmostEqual(level["fraction"], 0.4, 2)
        self.assertEqual((len(level["exchange_acceptance"]), found["reliable"]), (2, False))

    def test_what_is_unknown_is_null_and_is_said(self):
        found = result("--max-steps 100000 --rate")
        self.assertEqual((found["status"], found["ln_p"], found["rate"]), ("budget", None, None))
        self.assertEqual(found["warnings"][0]["code"], "not_reached")
        self.assertIn("no plateau", run("--time 1 --steps 64 --eps 0.4 --rate").stdout)

    def test_a_start_in_b_is_named_as_the_reason_for_no_rate(self):
        flags = "--x0 1 --time 2 --steps 32 --eps 0.4 --rate"
        self.assertEqual(result(flags)["rate_finding"]["code"], "starts_in_b")
        report = run(flags).stdout
        self.assertIn("none: paths start in B, above target = 0.5", report)
        self.assertNotIn("longer", report)

    def test_the_examples_print_right_answers(self):
        gamma_tail = math.exp(-60) * sum(60**k / math.factorial(k) for k in range(10))
        examples = {
            "first": 5.924248e-22,
            "loop": 2.898597e-5,
            "forces": 1.300052e-7,
            "black_box": 9.865876e-10,
        }
        for program, exact in (examples | {"own_sampler": gamma_tail}).items():
            text = subprocess.check_output(BUILD / program, text=True)
            p, percent = map(float, re.search(r"p = (\S+) \+- (\S+)%", text).groups())
            self.assertLess(abs(math.log(p / exact)), 4 * percent / 100)

    def test_mpi_gives_the_serial_bits_with_any_number_of_ranks(self):
        serial = result("--repeats 9")
        for ranks, program in [(2, "mpi"), (3, "mpi"), (2, "mpi-in-pieces")]:
            numbers = map(float, re.search(r"ln p = (\S+) \+- (\S+),", mpirun(ranks, program, 9)).groups())
            self.assertEqual(list(numbers), [serial["ln_p"], serial["rel_error"]])

    def test_any_run_can_be_plotted(self):
        for flags in [f"{QUICK} --rate", "--max-steps 1"]:
            with tempfile.TemporaryDirectory() as folder:
                picture = Path(folder, "run.png")
                plot = [sys.executable, ROOT / "tools/plot.py", "-", picture]
                subprocess.run(plot, input=run(f"{flags} --json").stdout, text=True, check=True)
                self.assertEqual(picture.read_bytes()[:4], b"\x89PNG")


class CommandLine(unittest.TestCase):
    def test_a_bad_flag_or_value_is_refused_by_name(self):
        bad = [
            "--epsilon 1", "--eps", "--eps nan", "--eps 0", "--eps -1", "--eps 0.2x", "--eps 1e99", "--time inf",
            "--steps 0", "--steps -5", "--steps 2.5", "--steps 99999999999999999999", "--steps 4", "--x0 a",
            "--target nan", "--potential 1,,2", "--potential 1,", "--potential 0,1e99", "--seed -1", "--method x",
            "--keep 0", "--keep 1", "--samples 1", "--samples 2", "--rel-error 0", "--rel-error 1e-300",
            "--simd mmx", "--threads 0", "--ladder 1,2", "--ladder 2,3 --method pt", "--ladder 1 --method pt",
            "--steps 100 --method ptm --ladder 1,2,3,4", "--r 2", "--rate-steps 5", "--rate-window 1,99",
            "--checkpoint /no/such/folder/file", "--json=1", "stray",
        ]  # fmt: skip
        for flags in bad:
            with self.subTest(flags):
                done = run(flags)
                self.assertEqual((done.returncode, done.stdout), (2, ""))
                self.assertIn(re.split("[ =]", flags)[0], done.stderr)

    def test_a_blow_up_is_named(self):
        done = run("--eps 1 --steps 27")
        self.assertEqual(done.returncode, 1)
        self.assertIn("blew up", done.stderr)

    def test_help_names_every_flag(self):
        done = run("--help")
        flags = set(re.findall(r'"(--[a-z0-9-]+)"', (ROOT / "programs/transition/flags.c").read_text()))
        self.assertTrue(done.returncode == 0 and len(flags) > 20)
        self.assertEqual({flag for flag in flags if flag not in done.stdout}, set())

    def test_progress_shows_on_a_terminal(self):
        self.assertIn("pilot: level", on_terminal(QUICK))
