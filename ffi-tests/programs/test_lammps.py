"""The example of forces from LAMMPS in other units, and with a LAMMPS whose calls fail and return."""

import os
import re
import subprocess
import unittest

from running import BUILD

SHORT = "0.3 2 100 2 0 1"
# In g/mol, the mass for which a unit of force gives a unit of acceleration: from the Faraday constant for eV, Å and
# ps, and from the calorie for kcal/mol, Å and fs. With it the cluster is that of reduced units.
UNIT_MASSES = {"metal": 96485.3321 / 10, "real": 4184e-7}


def run(arguments, **variables):
    command = [BUILD / "engines/lammps_forces", *arguments.split()]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=False)


def estimate(units=""):
    return float(re.search(r"p = (\S+)", run(f"{SHORT} {units}").stdout)[1])


class Lammps(unittest.TestCase):
    def test_the_same_cluster_has_the_same_answer_in_any_units(self):
        reduced = estimate()
        self.assertNotEqual(estimate("lj 2"), reduced)
        for style, mass in UNIT_MASSES.items():
            with self.subTest(style=style):
                self.assertEqual(estimate(f"{style} {mass}"), reduced)

    def test_an_error_that_lammps_only_records_ends_the_program(self):
        # The late calls are made while the run samples.
        calls = [("commands_string", 1), ("command", 2), ("command", 1500), ("scatter_atoms", 1500)]
        for name, call in [*calls, ("gather_atoms", 1500)]:
            with self.subTest(name=name, call=call):
                failing = {"FAILING": f"lammps_{name}", "FAILING_CALL": str(call)}
                done = run(SHORT, LD_PRELOAD=str(BUILD / "failing_lammps.so"), **failing)
                self.assertEqual((done.returncode, done.stdout), (1, ""))
                self.assertIn(f"LAMMPS: ERROR: lammps_{name} failed", done.stderr)
