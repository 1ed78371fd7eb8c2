"""The hop of a copper adatom between the hollows of Cu(100), with ASE's EMT."""

import numpy as np
from ase import units
from ase.build import add_adsorbate, fcc100
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms
from ase.md.langevin import Langevin

import bifurcation
from bifurcation.ase import ASEEngine

LATTICE_CONSTANT = 3.59
JUMP = LATTICE_CONSTANT / 2**0.5


def surface(kelvin: float, layers: int, femtoseconds: float) -> Langevin:
    """The lowest layer is held fixed."""
    slab = fcc100("Cu", (2, 2, layers), LATTICE_CONSTANT, vacuum=8)
    add_adsorbate(slab, "Cu", 1.6, "hollow")
    slab.info.clear()  # A file of paths has no place for it.
    slab.calc, slab.constraints = EMT(), [FixAtoms(range(4))]
    return Langevin(
        slab, femtoseconds * units.fs, temperature_K=kelvin, friction=0.005 / units.fs, fixcm=False
    )


def hop(dynamics: Langevin, steps: int) -> ASEEngine:
    sites = dynamics.atoms.get_positions()

    def jumps(frame: bifurcation.Frame) -> float:
        return float(np.abs(frame.displacement(-1, sites)[:2]).max() / JUMP)

    return ASEEngine(dynamics, jumps, a=0.15, b=0.8, steps=steps, equilibrium=True)


if __name__ == "__main__":
    engine = hop(surface(kelvin=800, layers=2, femtoseconds=20), steps=1)
    print(result := bifurcation.rate(engine, max_legs=6e4, seed=1, checkpoint="adatom.checkpoint"))
    engine.write(result.paths()[0], "adatom.extxyz")
