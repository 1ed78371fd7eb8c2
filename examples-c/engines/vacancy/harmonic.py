"""The vacancy's barrier and Vineyard's prefactor, as JSON. The rate is 12 prefactor exp(-barrier / kT)."""

import json
import math

import numpy as np
from lammps import lammps
from numpy.typing import NDArray

Array = NDArray[np.float64]
# In angstroms.
NUDGE = 0.005


class Crystal:
    """That of vacancy.in, without its thermostat."""

    def __init__(self) -> None:
        self.lammps = lammps(cmdargs=["-screen", "none", "-log", "none", "-nocite"])
        self.lammps.file("vacancy.in")
        self.lammps.commands_list(
            ["unfix move", "unfix bath", "atom_modify sort 0 0", "thermo_style custom pe"]
        )
        self.sites = self.lammps.numpy.extract_fix("site", 1, 2)[: self.lammps.get_natoms()].copy()

    def view(self, name: str) -> Array:
        values: Array = self.lammps.numpy.extract_atom(name)[: len(self.sites)]
        return values

    def forces(self, positions: Array) -> Array:
        self.view("x")[:] = positions
        self.lammps.command("run 0 post no")
        return self.view("f").copy()

    def relax(self, positions: Array) -> tuple[Array, float]:
        self.view("x")[:] = positions
        self.lammps.command("minimize 0 1e-7 1000 10000")
        return self.view("x").copy(), float(self.lammps.get_thermo("pe"))

    def squared_frequencies(self, positions: Array) -> Array:
        """In THz^2 and in rising order, without the three translations."""
        nudges = NUDGE * np.eye(positions.size).reshape(-1, *positions.shape)
        rows = [(self.forces(positions - nudge) - self.forces(positions + nudge)).ravel() for nudge in nudges]
        hessian = np.array(rows) / (2 * NUDGE)
        mass = self.lammps.extract_atom("mass")[1] * self.lammps.extract_global("mvv2e")
        squares = np.linalg.eigvalsh((hessian + hessian.T) / 2) / mass / (2 * math.pi) ** 2
        kept: Array = np.delete(squares, np.argsort(np.abs(squares))[:3])
        return kept


def main() -> None:
    crystal = Crystal()
    # By symmetry, an atom that is halfway to the vacancy stays there as the others relax.
    halfway = crystal.sites.copy()
    halfway[np.linalg.norm(halfway, axis=1).argmin()] /= 2
    (well, well_energy), (saddle, saddle_energy) = crystal.relax(crystal.sites), crystal.relax(halfway)
    in_well, at_saddle = crystal.squared_frequencies(well), crystal.squared_frequencies(saddle)
    if not (in_well[0] > 0 and at_saddle[0] < 0 < at_saddle[1]):
        raise SystemExit("the relaxed states are not a minimum and a saddle with one way down")
    prefactor = math.exp((np.log(in_well).sum() - np.log(at_saddle[1:]).sum()) / 2)
    print(json.dumps({"barrier": saddle_energy - well_energy, "prefactor": prefactor}))
    crystal.lammps.finalize()


if __name__ == "__main__":
    main()
