"""The examples of first passage print right answers. Each exits with 0 only if its answer is reliable."""

import math
import os
import re
import subprocess
import unittest

from running import BUILD, mpirun


def output(program, *arguments, **settings):
    return subprocess.check_output([BUILD / program, *arguments], text=True, **settings)


class Examples(unittest.TestCase):
    def assert_rate(self, text, known, known_error=0.0):
        rate, percent = map(float, re.search(r"rate = (\S+) \+- (\S+)%", text).groups())
        self.assertLessEqual(percent, 15)
        self.assertLess(abs(math.log(rate / known)), 4 * math.hypot(percent / 100, known_error), text)

    def test_the_tandem_queue_from_fortran(self):
        # From the linear equations for the mean time to B.
        self.assert_rate(output("fortran-queues"), 1.593562e-18)

    def test_the_engine_to_copy_finds_both_routes_of_its_ratchet(self):
        text = output("own_engine")
        # Exact for the discretised chain.
        self.assert_rate(text, 1.094706e-14)
        self.assertEqual(sorted(re.findall(r"route through (.)", text)), ["+", "-"])

    def test_ising_at_the_stronger_field(self):
        # By brute force.
        self.assert_rate(output("ising", "0.1", "0.15"), 1.65e-8, 0.08)

    def test_ising_refuses_bad_arguments(self):
        for arguments in [[], ["0.1"], ["0.1x", "0.15"], ["nan", "0.15"], ["0.1", "0"]]:
            done = subprocess.run([BUILD / "ising", *arguments], capture_output=True, text=True, check=False)
            self.assertEqual((done.returncode, done.stderr[:6]), (2, "usage:"))

    def test_threads_find_the_three_holes_rate_however_they_are_scheduled(self):
        text = output("cpp-threads")
        # Exact for the discretised chain.
        self.assert_rate(text, 1.994088e-7)
        one_core = {min(os.sched_getaffinity(0))}
        in_turn = output("cpp-threads", preexec_fn=lambda: os.sched_setaffinity(0, one_core))
        # The legs include those of the round in which a well was noticed, however far the others had got.
        self.assertEqual(in_turn.split(", from")[0], text.split(", from")[0])

    def test_mpi_is_right_with_any_number_of_ranks(self):
        text = mpirun(1, "mpi_passage", 20)
        self.assert_rate(text, 1 / (3**21 - 43))
        self.assertIn("from 20 repeats", text)
        # Each rank has plain dynamics of its own, so the bits depend on their number.
        shared = mpirun(2, "mpi_passage", 20)
        self.assert_rate(shared, 1 / (3**21 - 43))
        self.assertIn("from 20 repeats", shared)
        self.assertEqual(mpirun(2, "mpi_passage-in-pieces", 20), shared)
