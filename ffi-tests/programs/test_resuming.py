"""`transition --checkpoint` under signals. Every test ends with the bits of a run that was left alone."""

import json
import random
import signal
import time

from running import QUICK, WithCheckpoint, result, run, start_saving

JOB = f"{QUICK} --rate --repeats 300"


class Resuming(WithCheckpoint):
    JOB = JOB

    @classmethod
    def setUpClass(cls):
        cls.whole = result(JOB)

    def test_sigkill_at_random_moments_loses_nothing(self):
        dice, kills = random.Random(1), 0
        for _ in range(40):
            more = dice.choice(["--simd portable", "--simd auto", "--threads 2"])
            process = start_saving(f"{self.flags} --checkpoint-every 0.001 {more}", self.file)
            time.sleep(dice.uniform(0, 0.03))
            process.kill()
            process.communicate()
            self.assertIn(process.returncode, [-signal.SIGKILL, 0])
            kills += process.returncode != 0
        self.assertGreater(kills, 0)
        self.assertGreater(result(f"{self.flags} --max-steps 1")["sde_steps"], 1_000_000)
        self.assertEqual(result(self.flags), self.whole)
        self.assertEqual(list(self.file.parent.iterdir()), [self.file])

    def test_sigint_and_sigterm_save_and_report(self):
        for number, more in [(signal.SIGINT, ""), (signal.SIGTERM, "--threads 2")]:
            self.file.unlink(missing_ok=True)
            process = start_saving(f"{self.flags} --checkpoint-every 1000 {more}", self.file)
            process.send_signal(number)
            stopped = json.loads(process.communicate()[0])
            self.assertEqual((process.returncode, stopped["status"]), (128 + number, "stopped"))
            self.assertEqual(result(f"{self.flags} --max-steps 1")["sde_steps"], stopped["sde_steps"])
            self.assertEqual(result(self.flags), self.whole)

    def test_a_finished_run_is_extended(self):
        self.assertEqual(result(f"{self.flags} --repeats 10")["repeats"], 10)
        self.assertEqual(result(self.flags), self.whole)

    def test_a_wrong_file_is_refused_and_left_alone(self):
        result(f"{self.flags} --repeats 1")
        good = self.file.read_bytes()
        for content, more, words in [
            (good, "--eps 0.3", "eps = 0.35"),
            (good[:-9], "", "truncated"),
            (good[:500] + b"x" + good[501:], "", "checksum"),
            (b"my notes, which are not to be overwritten", "", "not a checkpoint"),
        ]:
            self.file.write_bytes(content)
            done = run(f"{self.flags} {more}")
            self.assertEqual((done.returncode, self.file.read_bytes()), (2, content))
            self.assertIn(words, done.stderr)
