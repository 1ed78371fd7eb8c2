"""`transition --first-passage`."""

import itertools
import json
import math
import random
import signal
import time
import unittest

from running import QUICK, TRIPLE_WELL, WithCheckpoint, on_terminal, result, run, start_on_disk, start_saving

PASSAGE = "--first-passage --eps 0.5 --dt 0.05"


class Answers(unittest.TestCase):
    def test_the_cold_well_is_within_four_errors(self):
        found = result("--first-passage --dt 0.009765625")
        self.assertEqual((found["status"], found["reliable"]), ("done", True), found["warnings"])
        self.assertLessEqual(found["rate_rel_error"], 0.1)
        # Exact for the discretised chain.
        self.assertLess(abs(math.log(found["rate"] / 1.752779e-22)), 4 * found["rate_rel_error"])
        self.assertTrue(found["rate_ln_ci95"][0] < found["ln_rate"] < found["rate_ln_ci95"][1])
        self.assertAlmostEqual(math.log(found["flux"]) + found["ln_p"], found["ln_rate"])
        in_repeats = sum(level["samples"] * level["mean_steps"] for level in found["levels"])
        self.assertGreater(found["sde_steps"], in_repeats)

    def test_a_well_on_the_way_is_found_and_has_the_rates_of_quadrature(self):
        grid = [step / 1000 for step in range(-1500, 901)]
        weights = [math.exp(-(x**2 * (x**2 - 1) ** 2 + x / 50) / 0.015) / 1000 for x in grid]

        def mean_time(start, end, wall=-2):
            inside = [(x, weight) for x, weight in zip(grid, weights, strict=True) if wall <= x < end]
            below = itertools.accumulate(weight for _, weight in inside)
            parts = (mass / weight for (x, weight), mass in zip(inside, below, strict=True) if x >= start)
            return sum(parts) / 1000**2 / 0.015

        found = result(TRIPLE_WELL)
        home, well = found["wells"]
        self.assertTrue(found["reliable"] and abs(well["score"]) < 0.1 and found["limiting_well"] == 1)
        for rate, error, time_taken in (
            (found["rate"], found["rate_rel_error"], mean_time(-1, 0.9)),
            (home["rates"][1], home["rate_rel_errors"][1], mean_time(-1, 0)),
            (well["rates"][2], well["rate_rel_errors"][2], mean_time(0, 0.9, wall=-0.58)),
        ):
            self.assertLess(abs(math.log(rate * time_taken)), 4 * error)
            self.assertLess(error, 0.15)
        self.assertEqual([product["rate"] for product in found["products"]], [found["rate"]])
        self.assertIn("the step from well 1 to B limits", run(f"{TRIPLE_WELL} --repeats 2").stdout)

    def test_reactive_flux_gives_the_potential_and_the_same_rate_back(self):
        flags = "--first-passage --eps 0.5 --dt 0.005 --home -0.9 --target 0.9"
        forward, found = result(f"{flags} --rel-error 0.03"), result(f"{flags} --rate-back")
        self.assertEqual(
            (found["shots"], found["fallback"], found["reliable"]), ("reactive_flux", None, True)
        )
        for rate, error in (
            (found["rate"], found["rate_rel_error"]),
            (found["rate_back"], found["rate_back_rel_error"]),
        ):
            self.assertLess(abs(math.log(rate / forward["rate"])), 4 * math.hypot(error, 0.03))
            self.assertLess(error, 0.15)
        bottom, top = (min(found["profile"], key=lambda point: abs(point["score"] - x)) for x in (-1, 0))
        height = sum(
            sign * (point["score"] ** 2 - 1) ** 2 / 0.125 for sign, point in [(1, top), (-1, bottom)]
        )
        error = math.hypot(top["free_energy_error"], bottom["free_energy_error"])
        self.assertTrue(
            abs(top["free_energy"] - bottom["free_energy"] - height) < 4 * error < 0.6, (top, bottom)
        )
        self.assertLess(abs(top["committor"] - 0.5), 4 * top["committor_error"] + 3 * abs(top["score"]))
        report = run(f"{flags} --rate-back").stdout
        self.assertIn(f"the rate back is {found['rate_back']:.3e}", report)
        self.assertIn("free energy in kT", report)

    def test_a_can_be_watched_for_longer(self):
        longer = 2 * result(PASSAGE)["watched_time"]
        self.assertGreaterEqual(result(f"{PASSAGE} --least-watched-time {longer}")["watched_time"], longer)

    def test_an_event_that_is_not_rare_is_said_to_be_counted(self):
        self.assertIn(
            "not rare, and was counted by brute force", run("--first-passage --eps 1.2 --dt 0.01").stdout
        )

    def test_the_other_flags_are_used_as_they_are(self):
        usual = result(PASSAGE)
        self.assertEqual(result("--first-passage --eps 0.5 --time 0.4 --steps 8"), usual)
        self.assertEqual(result("--first-passage --kt 0.125 --dt 0.05"), usual)
        self.assertEqual(result(f"{PASSAGE} --simd portable"), usual)
        self.assertNotEqual(result(f"{PASSAGE} --seed 2")["rate"], usual["rate"])
        self.assertGreater(len(result(f"{PASSAGE} --keep 0.6")["levels"]), len(usual["levels"]))

    def test_home_moves_the_flux_and_not_the_rate(self):
        found, given = result(PASSAGE), result(f"{PASSAGE} --home -0.7")
        self.assertLess(given["flux"], 0.7 * found["flux"])
        error = math.hypot(given["rate_rel_error"], found["rate_rel_error"])
        self.assertLess(abs(given["ln_rate"] - found["ln_rate"]), 4 * error)

    def test_what_is_unknown_is_null_and_is_said(self):
        found = result("--first-passage --max-steps 1000")
        self.assertEqual((found["status"], found["rate"], found["forecast_steps"]), ("budget", None, None))
        self.assertEqual(found["warnings"][0]["code"], "not_reached")
        self.assertIn("rate     none", run("--first-passage --max-steps 1000").stdout)

    def test_the_forecast_is_shown(self):
        pilot = result(f"{PASSAGE} --repeats 0")
        self.assertGreater(pilot["forecast_steps"], pilot["sde_steps"])
        report = run(f"{PASSAGE} --repeats 0 --exact-rate 4e-4").stdout
        self.assertIn(f"forecast {pilot['forecast_steps']:.2e} steps", report)
        self.assertIn("exact: 4.000e-04", report)
        self.assertIn("of a forecast", on_terminal(f"{PASSAGE} --repeats 100"))

    def test_threads_change_nothing(self):
        pilot, whole = (result(f"{PASSAGE} {more}")["sde_steps"] for more in ("--repeats 0", ""))
        budgets = [f"--max-steps {steps}" for steps in (pilot // 2, pilot, whole // 3, whole // 2)]
        for more in ["", "--rel-error 0.04", "--repeats 0", "--repeats 5", *budgets]:
            with self.subTest(more):
                alone, *shared = (result(f"{PASSAGE} {more} --threads {count}") for count in (1, 2, 5))
                self.assertEqual(shared, [alone] * 2)


class Refusals(unittest.TestCase):
    def assert_refused(self, flags, name):
        with self.subTest(flags):
            done = run(flags)
            self.assertEqual((done.returncode, done.stdout), (2, ""))
            self.assertIn(name, done.stderr.split(": ")[1].split())

    def test_a_flag_of_paths_or_a_bad_value_is_refused_by_name(self):
        bad = [
            "--method cc", "--score end", "--samples 100", "--chains 8", "--r 0.5", "--ladder 1,2", "--rate",
            "--rate-steps 600", "--rate-window 1,2", "--exact 1e-9", "--time 5 --dt 0.01",
            "--steps 512 --dt 0.01", "--dt", "--dt 0", "--dt nan", "--dt 1", "--dt 1e-200", "--steps 4",
            "--home x", "--home 0.5", "--home -2", "--x0 1", "--keep 0.95", "--rel-error 1e-300", "--eps 1e99",
            "--shots sideways", "--rate-back --shots forward", "--least-watched-time 0", "--least-watched-time 1e200",
        ]  # fmt: skip
        for flags in bad:
            self.assert_refused(f"--first-passage {flags}", flags.split()[0])
        self.assert_refused("--chains=8 --first-passage", "--chains")

    def test_its_own_flags_need_it(self):
        self.assert_refused("--dt 0.01", "--dt")
        self.assert_refused("--home=-1", "--home")
        self.assert_refused("--rate-back", "--rate-back")

    def test_a_blow_up_names_the_step(self):
        done = run("--first-passage --eps 2 --dt 0.24 --target 1e300")
        self.assertEqual(done.returncode, 1)
        self.assertIn("blew up: lower --dt", done.stderr)


def answer(found):
    """Without the work, which grows by the trials that are made again after a load."""
    return {key: found[key] for key in found.keys() - {"sde_steps", "forecast_steps", "restarts"}}


class Resuming(WithCheckpoint):
    JOB = f"{PASSAGE} --repeats 100"

    @classmethod
    def setUpClass(cls):
        cls.whole = answer(result(cls.JOB))

    def test_sigkill_at_random_moments_loses_nothing(self):
        dice, kills = random.Random(1), 0
        for turn in range(10):
            process = start_saving(
                f"{self.flags} --checkpoint-every 0.001 --threads {1 + turn % 2}", self.file
            )
            time.sleep(dice.uniform(0, 0.04))
            process.kill()
            process.communicate()
            self.assertIn(process.returncode, [-signal.SIGKILL, 0])
            kills += process.returncode != 0
        self.assertGreater(kills, 0)
        self.assertGreater(result(f"{self.flags} --max-steps 1")["repeats"], 0)
        self.assertEqual(answer(result(self.flags)), self.whole)

    def test_sigint_and_sigterm_save_and_report(self):
        for number, more in [(signal.SIGINT, ""), (signal.SIGTERM, "--threads 2")]:
            self.file.unlink(missing_ok=True)
            process = start_saving(f"{self.flags} --checkpoint-every 1000 {more}", self.file)
            process.send_signal(number)
            stopped = json.loads(process.communicate()[0])
            self.assertEqual((process.returncode, stopped["status"]), (128 + number, "stopped"))
            self.assertEqual(answer(result(self.flags)), self.whole)

    def test_jobs_that_are_shorter_than_a_repeat_get_on_with_threads_too(self):
        steps = result(f"{self.flags} --repeats 0")["sde_steps"]
        pilot = self.file.read_bytes()
        unbroken = answer(result(self.flags))
        self.file.write_bytes(pilot)
        for _ in range(5):
            job = start_on_disk(f"{self.flags} --threads 2", SIGNAL_IN_WRITE=f"1 {signal.SIGTERM}")
            before, steps = steps, json.loads(job.communicate()[0])["sde_steps"]
            self.assertGreater(steps, before)
        self.assertEqual(answer(result(self.flags)), unbroken)

    def test_the_checkpoint_of_another_run_is_refused_and_left_alone(self):
        result(f"{self.flags} --repeats 1")
        good = self.file.read_bytes()
        for flags, words in [
            (f"{PASSAGE} --home -0.9", "home"),
            (f"{PASSAGE} --dt 0.04", "0.05"),
            (QUICK, "another kind"),
        ]:
            done = run(f"{flags} --checkpoint {self.file}")
            self.assertEqual((done.returncode, self.file.read_bytes()), (2, good))
            self.assertIn(words, done.stderr)
