"""The proton's transfer between the oxygens of malonaldehyde, by GFN2-xTB. It needs `pip install tblite`.

The nuclei are classical, so this is the rate over the barrier. The real proton tunnels.
"""

from ase import Atoms, units
from ase.md.langevinbaoab import LangevinBAOAB
from tblite.ase import TBLite

import bifurcation
from bifurcation.ase import ASEEngine
from bifurcation.scores import distance

DONOR, ACCEPTOR, PROTON = range(3)
PLANE = [(-1.29, 1.0), (1.31, 0.97), (-0.37, 1.37), (-1.19, -0.31), (-0.01, -0.98), (1.23, -0.25)]
PLANE += [(-2.14, -0.83), (0.01, -2.06), (2.15, -0.86)]


def transfer(kelvin: float, a: float | None = None, steps: int | None = None) -> ASEEngine:
    molecule = Atoms("OOHCCCHHH", [(x, y, 0) for x, y in PLANE], calculator=TBLite(verbosity=0))
    dynamics = LangevinBAOAB(molecule, 0.5 * units.fs, temperature_K=kelvin, T_tau=100 * units.fs, rng=1)
    score = distance(DONOR, PROTON) - distance(ACCEPTOR, PROTON)
    return ASEEngine(dynamics, score, a, b=0.7, steps=steps, equilibrium=True)


if __name__ == "__main__":
    engine = transfer(kelvin=250)
    print(result := bifurcation.rate(engine, 0.3, checkpoint="malonaldehyde.checkpoint"))
    engine.write(result.paths()[0], "malonaldehyde.extxyz")
