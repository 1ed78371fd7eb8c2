"""bifurcation-lammps with the scores that it can push along: a PLUMED input, and the displacement of any escape."""

import math
import os
import shutil
import unittest

from cluster_case import COLD, ClusterCase
from environment import EXAMPLES, GOAL, assert_agrees

REACH = "far: DISTANCES GROUPA=1 GROUPB=2-7 HIGHEST\nPRINT ARG=far.highest FILE=colvar\n"
# One atom in a plane, among four that stand still at the corners of a periodic rectangle, and so hops along x or y.
CELLS = """
dimension 2
atom_modify map array
region box block 0 2 0 2.04 -0.5 0.5
create_box 1 box
create_atoms 1 single 0.5 0.51 0
create_atoms 1 single 0 0 0
create_atoms 1 single 1 0 0
create_atoms 1 single 0 1.02 0
create_atoms 1 single 1 1.02 0
mass 1 1
pair_style soft 0.9
pair_coeff 1 1 16
group one id 1
fix move one nve
fix bath one langevin 0.7 0.7 0.1 1
fix plane all enforce2d
timestep 0.01
"""


def kramers_rate():
    """Out of a cell: transition-state theory by quadrature, times Kramers' factor for each saddle."""
    kt, friction, sides, points = 0.7, 10, (1, 1.02), 60

    def energy(x, y):
        distances = (math.hypot(x - i * sides[0], y - j * sides[1]) for i in (-1, 0, 1) for j in (-1, 0, 1))
        return sum(16 * (1 + math.cos(math.pi * r / 0.9)) for r in distances if r < 0.9)

    xs, ys = ([(i + 0.5) * side / points for i in range(points)] for side in sides)
    well = sum(math.exp(-energy(x, y) / kt) for x in xs for y in ys) * sides[0] * sides[1] / points**2
    rate = 0
    for at, line, side in (energy, ys, sides[1]), (lambda across, along: energy(along, across), xs, sides[0]):
        gate = sum(math.exp(-at(0, along) / kt) for along in line) * side / points
        damping = friction / 2 / math.sqrt(2 * (at(0, side / 2) - at(1e-3, side / 2)) / 1e-6)
        rate += 2 * math.sqrt(kt / 2 / math.pi) * gate / well * (math.hypot(1, damping) - damping)
    return rate


@unittest.skipUnless(os.environ.get("PLUMED_KERNEL"), "there is no PLUMED")
class Plumed(ClusterCase):
    def setUp(self):
        super().setUp()
        (self.folder / "reach.dat").write_text(REACH)
        self.event = ["test.in", "--plumed", "reach.dat", "--score", "far.highest", "--b", "1.8"]

    def test_the_cluster_has_the_rate_of_brute_force_under_an_umbrella(self):
        said = self.finish(f"{GOAL} {COLD}")[1]
        self.assertEqual(
            (self.result()["has_umbrella"], self.result()["shots"]), (True, "reactive_flux"), said
        )
        self.assert_near_cold_brute_force()
        (self.folder / "reach.dat").write_text(REACH.replace("2-7", "2-6"))
        self.assert_ends(2, "must stay the same", f"{GOAL} {COLD}")

    def test_the_umbrella_is_left_out_if_asked_or_out_of_equilibrium(self):
        self.assert_ends(0, "can be run, in equilibrium\n", "--check --no-umbrella")
        self.write_script("fix drag all viscous 1")
        self.assert_ends(0, "can be run, with forward shots", "--check")
        self.assert_ends(2, "no single number of that name", "--score near")

    def test_the_vacancy_is_pushed_along_its_input(self):
        for name in "vacancy.in", "hop.plumed":
            shutil.copy(EXAMPLES / "vacancy" / name, self.folder)
        self.event = ["vacancy.in", "--plumed", "hop.plumed", "--b", "0.75", "--a", "0.1", "--leg", "2"]
        self.finish("--var cells=3 --var kelvin=400 --max-legs 20")
        self.assertTrue(self.result()["has_umbrella"])


class Escapes(ClusterCase):
    def setUp(self):
        super().setUp()
        (self.folder / "cells.in").write_text(CELLS)
        self.event = ["cells.in"]

    def test_each_hop_is_a_product_and_together_they_have_kramers_rate(self):
        self.finish("--escape 0.75 --max-legs 9000")
        said = self.finish("--escape 0.75 --rel-error 0.1")[1]
        found = self.result()
        hops = {
            tuple(round(x, 2) for x in product["moves"][0]["by"][:2]): product
            for product in found["products"]
        }
        self.assertEqual(set(hops), {(1, 0), (-1, 0), (0, 1.02), (0, -1.02)}, said)
        self.assertTrue(
            found["has_umbrella"] and not found["is_brute_force"] and "resuming after" in said, said
        )
        for (x, y), hop in hops.items():
            other = hops[-x, -y]
            self.assertLess(
                abs(hop["share"] - other["share"]), 4 * (hop["share_error"] + other["share_error"])
            )
            self.assertTrue(abs(hop["energy"]) < 1e-3 and [move["id"] for move in hop["moves"]] == [1], hop)
        self.assertAlmostEqual(sum(hop["rate"] for hop in hops.values()) / found["rate"], 1)
        assert_agrees(found, kramers_rate(), its_error=0)

    def test_products_that_are_alike_count_as_one(self):
        self.finish("--escape 0.75 --alike --rel-error 0.5")
        self.assertEqual([product["share"] for product in self.result()["products"]], [1])

    def test_what_has_no_minimum_to_escape_from_is_refused(self):
        self.assert_ends(2, "give one of them", "--escape 1 --b 1")
        self.assert_ends(2, "--alike needs --escape", "--alike --score 1 --b 2")
        (self.folder / "cells.in").write_text(CELLS + "fix piston all press/berendsen iso 1 1 100\n")
        self.assert_ends(2, "a quench would ignore fix piston", "--escape 0.75")

    def test_the_adatom_can_be_run(self):
        self.event = [str(EXAMPLES / "adatom/adatom.in")]
        self.assert_ends(0, "under an umbrella", "--escape 2 --alike --check --leg 2 --var layers=4")
