"""A small fluid for ASE that is quick, has a stress, and whose molecules switch between two lengths; and its dynamics."""

import warnings

import numpy as np
from ase import Atoms, constraints, units
from ase.md import bussi, langevin, langevinbaoab, melchionna, nose_hoover_chain, verlet

KELVIN = 300
KT = units.kB * KELVIN
DT = 12 * units.fs
# In angstroms: a bond's two wells, and the range of the repulsion.
SHORT, LONG, RANGE = 1.5, 2.7, 2.6
PRESSURE = 0.2 * KT


class Dimers:
    """Atoms 2i and 2i + 1 are bonded by a double well. All others repel softly. It keeps no results, and counts its calls."""

    def __init__(self, barrier=6.0):
        self.barrier, self.calls = barrier, []

    def _pairs(self, atoms):
        """The vectors between all atoms, their energies, and the derivatives of those over the distance."""
        scaled = atoms.positions @ np.linalg.inv(atoms.cell.array)
        scaled = scaled[:, None] - scaled
        vectors = (scaled - np.rint(scaled)) @ atoms.cell.array
        squares = np.einsum("ijk,ijk->ij", vectors, vectors)
        overlaps = np.maximum(1 - squares / RANGE**2, 0)
        np.fill_diagonal(overlaps, 0)
        energies, slopes = 12 * KT * overlaps**3, -72 * KT / RANGE**2 * overlaps**2
        bonded = np.arange(len(atoms)), np.arange(len(atoms)) ^ 1
        lengths, half = np.sqrt(squares[bonded]), (LONG - SHORT) / 2
        stretch = (lengths - SHORT) / half - 1
        energies[bonded] = self.barrier * KT * (stretch**2 - 1) ** 2
        slopes[bonded] = 4 * self.barrier * KT * (stretch**2 - 1) * stretch / (half * lengths)
        return vectors, energies, slopes

    def get_potential_energy(self, atoms, force_consistent=False):
        return self._pairs(atoms)[1].sum() / 2

    def get_forces(self, atoms):
        self.calls.append(hash(atoms.positions.tobytes()))
        vectors, _, slopes = self._pairs(atoms)
        return -np.einsum("ij,ijk->ik", slopes, vectors)

    def get_stress(self, atoms):
        vectors, _, slopes = self._pairs(atoms)
        flat = vectors.reshape(-1, 3)
        return (flat.T * slopes.ravel()) @ flat / (2 * atoms.get_volume())


def fluid(masses=(10, 20), counts=(2, 2, 3), barrier=6.0):
    """With short bonds, and thermal velocities."""
    sites = np.indices(counts).reshape(3, -1).T * np.array([3.6, 3.4, 2.3])
    positions = np.stack([sites, sites + [SHORT, 0, 0]], axis=1).reshape(-1, 3)
    atoms = Atoms(f"C{len(positions)}", positions, cell=np.array(counts) * [3.6, 3.4, 2.3], pbc=True)
    atoms.set_masses(np.resize(masses, len(atoms)))
    atoms.calc, random = Dimers(barrier), np.random.default_rng(1)
    atoms.positions += 0.05 * random.standard_normal(positions.shape)
    atoms.set_momenta(np.sqrt(KT * atoms.get_masses())[:, None] * random.standard_normal(positions.shape))
    return atoms


def _noisy(kind, **options):
    def make(atoms):
        with warnings.catch_warnings(action="ignore"):
            return kind(atoms, DT, temperature_K=KELVIN, rng=np.random.default_rng(1), **options)

    return make


def _chained(kind, **options):
    return lambda atoms: kind(atoms, DT, temperature_K=KELVIN, tdamp=30 * DT, **options)


def _melchionna(**options):
    def make(atoms):
        constraints.FixCom().adjust_momenta(atoms, atoms.arrays["momenta"])
        return melchionna.MelchionnaNPT(atoms, DT, temperature_K=KELVIN, ttime=30 * DT, **options)

    return make


# Heavy, so that the cell of a fluid, which nothing holds to a shape, stays near a cube in a short run.
_PISTON = {"externalstress": -PRESSURE, "T_tau": 30 * DT, "P_tau": 100 * DT, "P_mass": 2e4}
_MTK = {"pressure_au": PRESSURE, "pdamp": 100 * DT}
_STRAINED = {"externalstress": PRESSURE, "pfactor": 30.0}


def _isotropic_melchionna(atoms):
    dynamics = _melchionna(**_STRAINED)(atoms)
    dynamics.set_fraction_traceless(0)
    return dynamics


DYNAMICS = {
    "Langevin": _noisy(langevin.Langevin, friction=1 / (30 * DT), fixcm=False),
    "Langevin, fixcm": _noisy(langevin.Langevin, friction=1 / (30 * DT)),
    "LangevinBAOAB": _noisy(langevinbaoab.LangevinBAOAB, T_tau=30 * DT),
    "LangevinBAOAB, hydrostatic": _noisy(langevinbaoab.LangevinBAOAB, hydrostatic=True, **_PISTON),
    "LangevinBAOAB, any cell": _noisy(langevinbaoab.LangevinBAOAB, **_PISTON),
    "Bussi": _noisy(bussi.Bussi, taut=30 * DT),
    "VelocityVerlet": lambda atoms: verlet.VelocityVerlet(atoms, DT),
    "NoseHooverChainNVT": _chained(nose_hoover_chain.NoseHooverChainNVT),
    "IsotropicMTKNPT": _chained(nose_hoover_chain.IsotropicMTKNPT, **_MTK),
    "MTKNPT": _chained(nose_hoover_chain.MTKNPT, **_MTK),
    "MaskedMTKNPT": _chained(nose_hoover_chain.MaskedMTKNPT, mask=(True, False, True), **_MTK),
    "NPT, fixed cell": _melchionna(externalstress=0),
    "NPT, isotropic": _isotropic_melchionna,
    "NPT": _melchionna(**_STRAINED),
}


def dynamics_of(name, **options):
    """With `fixcm`, only like atoms are in equilibrium."""
    if "fixcm" not in name:
        return DYNAMICS[name](fluid(**options))
    atoms = fluid((15,), **options)
    atoms.set_momenta(atoms.get_momenta() - atoms.get_momenta().mean(axis=0))
    return DYNAMICS[name](atoms)


def engine_options(name):
    return {"equilibrium": True} | ({"temperature": KELVIN} if name == "VelocityVerlet" else {})
