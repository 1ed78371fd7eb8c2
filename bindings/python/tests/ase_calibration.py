"""The rate at which a bond of a small fluid lengthens under each of ASE's dynamics: by the adapter, and by brute force.

The arguments are names from ase_systems.py. A fluid's cell loses its shape under a barostat that is not isotropic, so
those have no rate.
"""

import math
import sys
import warnings

import numpy as np
from ase import units
from ase_systems import DT, KT, dynamics_of, engine_options

import bifurcation
from bifurcation.ase import ASEEngine
from bifurcation.scores import distance

NAMES = ["Langevin, fixcm", "LangevinBAOAB", "Bussi", "VelocityVerlet", "NoseHooverChainNVT"]
NAMES += ["LangevinBAOAB, hydrostatic", "IsotropicMTKNPT", "NPT, isotropic"]
A, B, LEG, EVENTS = 1.5, 2.6, 2, 200
# A bond counts as settled so many legs after it came from B. Without a thermostat, velocities are drawn as seldom.
SETTLING = 150


def brute_force(name):
    """From unbroken dynamics, in which all bonds are watched."""
    dynamics, random = dynamics_of(name), np.random.default_rng(1)
    atoms = dynamics.atoms
    dynamics.run(1000)
    legs_in_a, legs, events, leg = np.zeros(len(atoms) // 2, int), 0, 0, 0
    while events < EVENTS:
        if name == "VelocityVerlet" and (leg := leg + 1) % SETTLING == 0:
            atoms.set_momenta(np.sqrt(KT * dynamics.masses) * random.standard_normal((len(atoms), 3)))
        for _ in range(LEG):
            dynamics.step()
        lengths = np.linalg.norm(atoms.positions[::2] - atoms.positions[1::2], axis=1)
        is_settled = legs_in_a > SETTLING
        legs, events = legs + is_settled.sum(), events + (is_settled & (lengths > B)).sum()
        legs_in_a = np.where(lengths > B, 0, legs_in_a + ((legs_in_a > 0) | (lengths < A)))
    return events / (legs * LEG * DT / (1000 * units.fs)), events**-0.5


def compare(name):
    dynamics = dynamics_of(name)
    dynamics.run(200)
    # The first bond may be long by now.
    bond = 2 * int(
        np.argmin(np.linalg.norm(dynamics.atoms.positions[::2] - dynamics.atoms.positions[1::2], axis=1))
    )
    result = bifurcation.rate(
        ASEEngine(dynamics, distance(bond, bond + 1), A, B, steps=LEG, **engine_options(name))
    )
    rate, error = brute_force(name)
    apart = math.log(result.rate / rate) / math.hypot(result.rel_error, error)
    print(
        f"| {name} | {result.rate:.4f} ± {result.rel_error:.0%} | {rate:.4f} ± {error:.0%} | {apart:+.1f} |",
        end=" ",
    )
    print(result.shots, result.legs, *result.warnings, flush=True)
    return result.reliable and abs(apart) < 3.5


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "fixcm=True heats")
    sys.exit(not all([compare(name) for name in sys.argv[1:] or NAMES]))
