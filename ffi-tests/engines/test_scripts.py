"""bifurcation-lammps on scripts as users have them, with nothing but a score and B."""

import math
import re

import own_examples
from cluster_case import ClusterCase
from environment import EXAMPLES

# Springs of period 2 pi with little friction, so the autocorrelation of the sum of x is the cosine of the time. It falls
# below 0.8 at 0.64, which lies between 4 and 8 steps.
SPRINGS = """
lattice sc 1
region box block 0 4 0 4 0 4
boundary s s s
create_box 1 box
create_atoms 1 box
mass 1 1
compute moved all displace/atom
compute sum all reduce sum c_moved[1]
fix springs all spring/self 1
fix move all nve
fix bath all langevin 1 1 3 1
timestep 0.11
run 100
"""
DATA = "A pair\n\n2 atoms\n1 atom types\n\n0 9 xlo xhi\n0 9 ylo yhi\n0 9 zlo zhi\n\nMasses\n\n1 {mass}\n\nAtoms\n\n1 1 1 1 1\n2 1 2.1 1 1\n"
PAIR = """
read_data pair.data
pair_style lj/cut 3
pair_coeff 1 1 1 1
fix move all nve
fix bath all langevin 0.1 0.1 1 1
"""


class Scripts(ClusterCase):
    def use(self, script, event):
        (self.folder / "own.in").write_text(script)
        self.event = ["-in", "own.in", *event.split()]

    def test_a_and_the_leg_are_measured_and_a_check_runs_no_further(self):
        self.use(SPRINGS, "--score c_sum --b 60")
        status, said = self.finish("--check")
        a, leg = re.search(r"measured: --a (\S+) --leg (\d+)", said).groups()
        low, high = map(float, re.search(r"from (\S+) to (\S+),", said).groups())
        # The sum of 125 has a spread of 11, and some thirty samples are independent.
        self.assertTrue(status == 0 and leg == "8" and abs(float(a)) < 8 and low < -15 and high > 15, said)
        self.assertEqual({file.name for file in self.folder.glob("rate.*")}, {"rate.log", "rate.log.recent"})
        self.assertIn("measured: --leg 8\n", self.finish("--check --a -3")[1])
        self.assertRegex(self.finish("--check --leg 3")[1], r"measured: --a \S+\n")

    def test_the_measured_values_are_kept_in_the_checkpoint(self):
        self.use(SPRINGS, "--score c_sum --b 60")
        measured = re.search(r"measured: (.*)", self.finish("--max-legs 100")[1])[1]
        self.assertEqual(f"--a {self.result()['a']} --leg {self.result()['leg']}", measured)
        for flags in "", measured:
            said = self.finish(f"--max-legs 200 {flags}")[1]
            self.assertTrue("resuming after" in said and "measured" not in said, said)
            self.assertTrue(math.isclose(self.result()["a"], float(measured.split()[1])))
        self.assert_ends(2, "must stay the same", "--leg 7")

    def test_a_score_that_never_moves_has_no_defaults(self):
        self.use(SPRINGS, "--score 3 --b 60")
        self.assert_ends(2, "the score stayed at 3", "")

    def test_variables_stay_text_and_one_that_is_not_used_is_named(self):
        self.write_script("print '${words}' file said.txt\nnext list\nprint '${list}' append said.txt")
        self.event += ["-var", "words", 'a "b" # c', "-v", "list", "1", "2", "-var", "kT", "-1"]
        said = self.finish("--max-legs 1 --var kt=0.2")[1]
        self.assertEqual(re.findall(r"never uses the variable (\w+)", said), ["kT"], said)
        self.assertEqual((self.folder / "said.txt").read_text(), 'a "b" # c\n2\n')

    def test_a_checkpoint_is_refused_after_a_mass_has_changed_in_a_data_file(self):
        for more, words in (
            ("", "the file pair.data has changed"),
            ("write_data pair.data nocoeff", "a mass has changed"),
        ):
            self.use(
                PAIR + more,
                f"--score c_thermo_pe --a -0.5 --b -0.1 --leg 5 --max-legs 9 --output {len(more)}",
            )
            for mass, status, expected in (1, 1, "raise --max-legs"), (1, 1, "resuming after"), (2, 2, words):
                (self.folder / "pair.data").write_text(DATA.format(mass=mass))
                self.assert_ends(status, expected, "")

    def test_nose_hoover_chains_are_in_the_checkpoint_and_pass_between_ranks(self):
        self.write_script("unfix move\nunfix bath\nfix move all nvt temp 0.12 0.12 0.5")
        self.finish("--max-legs 2500 --output unbroken")
        self.finish("--max-legs 2500 --output ranks --ranks-per-walker 2", ranks=2)
        self.assertEqual(self.result("ranks")["shots"], "reactive_flux")
        self.assertIn("resuming after", self.finish("--max-legs 3000 --output unbroken", ranks=2)[1])

    def test_the_quick_ones_of_lammpss_own_examples_start_or_are_refused_as_listed(self):
        names = (
            "rigid/in.rigid colloid/in.colloid indent/in.indent prd/in.prd hyper/in.hyper.global nemd/in.nemd"
        )
        for name in names.split():
            said = own_examples.start(name, most_steps=10)
            self.assertTrue(own_examples.is_as_listed(name, said), f"{name}: {said}")

    def test_the_largest_cluster_of_a_liquid_under_npt_is_a_score(self):
        self.event = [
            str(EXAMPLES / "nucleation/liquid.in"),
            "--score",
            "v_largest",
            "--b",
            "60",
            "--leg",
            "25",
        ]
        said = self.finish("--a 9 --max-legs 150 --var kt=1")[1]
        self.assertEqual((self.result()["status"], self.result()["shots"]), ("budget", "reactive_flux"), said)
