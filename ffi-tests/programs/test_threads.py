"""`transition --threads` changes nothing but the time."""

import tempfile
import unittest

from running import QUICK, result, run

JOB = f"{QUICK} --rel-error 0.001"
# The step is so long that a path blows up in about half of these runs.
UNSTABLE = "--eps 0.5 --steps 27 --samples 200 --chains 8 --rel-error 0.001 --max-steps 70000"


class Threads(unittest.TestCase):
    def test_a_budget_ends_at_the_same_step(self):
        pilot, three = (result(f"{QUICK} --repeats {count}")["sde_steps"] for count in (0, 3))
        for budget in [pilot // 2, pilot, pilot + 1, three - 1, three, three + 1, 5 * three]:
            for more in ["", "--rate"]:
                flags = f"{JOB} {more} --max-steps {budget}"
                with self.subTest(flags):
                    alone = result(flags)
                    self.assertEqual(alone["status"], "budget")
                    self.assertEqual([result(f"{flags} --threads {count}") for count in (2, 5)], [alone] * 2)

    def test_a_larger_budget_goes_on_alike(self):
        def in_stages(threads):
            with tempfile.TemporaryDirectory() as folder:
                flags = f"{JOB} --threads {threads} --checkpoint {folder}/run.ckpt"
                return [result(f"{flags} --max-steps {steps}") for steps in (10**7, 2 * 10**7, 4 * 10**7)]

        alone = in_stages(1)
        self.assertGreater(alone[2]["repeats"], alone[0]["repeats"] + 3)
        self.assertEqual(in_stages(3), alone)

    def test_a_cramped_run_starts_over_alike(self):
        def in_stages(threads):
            with tempfile.TemporaryDirectory() as folder:
                flags = f"{JOB} --threads {threads} --checkpoint {folder}/run.ckpt"
                return [result(f"{flags} --max-steps {steps}") for steps in (2 * 10**6, 4 * 10**7)]

        cramped, ample = in_stages(1)
        self.assertEqual((cramped["reliable"], ample["reliable"]), (False, True))
        self.assertEqual(in_stages(3), [cramped, ample])

    def test_only_a_path_that_one_thread_would_meet_can_blow_up(self):
        def outcome(flags):
            done = run(flags)
            return done.returncode, done.stderr, done.stdout.split("work ")[0]

        jobs = [f"{UNSTABLE} --seed {seed}" for seed in range(20)]
        alone = [outcome(flags) for flags in jobs]
        self.assertEqual({status for status, _, _ in alone}, {0, 1})
        self.assertEqual([outcome(f"{flags} --threads 8") for flags in jobs], alone)
