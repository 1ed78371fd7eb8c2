"""The set-ups of ffi-tests/engines/openmm_setups.txt. `openmm_setups.hpp` beside it builds the same."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmm
from openmm import app, unit

from bifurcation.openmm import OpenMMEngine
from bifurcation.scores import distance

LIST = Path(__file__).parents[3] / "ffi-tests/engines/openmm_setups.txt"
KELVIN, DT = 300, 0.004
RESTRAINT = "q * periodicdistance(x, y, z, 0, 0, 0)^2"


class Row(NamedTuple):
    parts: str
    shots: str
    # The reasons, or the rate.
    note: str


ROWS = [Row(*map(str.strip, line.split("|"))) for line in LIST.read_text().splitlines() if line[:1].isalpha()]


def field(energy, atoms):
    force = openmm.CustomExternalForce(energy)
    force.addPerParticleParameter("q")
    for atom, q in atoms.items():
        force.addParticle(atom, [q])
    return force


class SetUp:
    def __init__(self, parts, more_forces=()):
        self.has, self.system, self.start = parts.split().count, openmm.System(), []
        self.system.setDefaultPeriodicBoxVectors(*3 * np.eye(3))
        self.add_atom(0 if self.has("fixed") else 12, (0, 0, 0))
        self.add_atom(0 if self.has("site") else 16, (0.3, 0, 0))
        bond = openmm.CustomCompoundBondForce(2, "height * (((distance(p1, p2) - 0.4) / 0.1)^2 - 1)^2")
        bond.addGlobalParameter("height", 15)
        bond.addBond([0, 1])
        bond.setUsesPeriodicBoundaryConditions(True)
        for force in bond, self.add_atoms(), *self.fields(), *self.baths(), *more_forces:
            self.system.addForce(force)
        self.simulation = app.Simulation(app.Topology(), self.system, self.integrator())
        if not self.has("unplaced"):
            self.simulation.context.setPositions(self.start)

    def engine(self, equilibrium=True, score=None, **options):
        options |= {"temperature": KELVIN * unit.kelvin} if self.has("temperature") else {}
        a, b = 3.1 * unit.angstrom, 4.9 * unit.angstrom
        return OpenMMEngine(
            self.simulation, score or distance(0, 1), a, b, steps=10, equilibrium=equilibrium, **options
        )

    def add_atom(self, mass, place):
        self.start.append(np.array(place, float))
        return self.system.addParticle(mass)

    def add_atoms(self):
        if self.has("site"):
            pair = self.add_atom(8, (0.3, 0.03, 0)), self.add_atom(8, (0.3, -0.07, 0))
            self.system.addConstraint(*pair, 0.1)
            self.system.setVirtualSite(1, openmm.TwoParticleAverageSite(*pair, 0.7, 0.3))
        springs = openmm.HarmonicBondForce()
        springs.setForceGroup(self.has("mts") + self.has("mts-langevin"))
        for i in range(6 * self.has("bath")):
            springs.addBond(
                i // 3, self.add_atom(8 + i, self.start[i // 3] - 0.1 * np.eye(3)[i % 3]), 0.1, 10000
            )
        for _ in range(100 * self.has("solvent")):
            springs.addBond(self.add_atom(10, (0, 0, 0)), self.add_atom(10, (0.1, 0, 0)), 0.1, 10000)
        for _ in range(30 * (self.has("barostat") + self.has("hot-barostat"))):
            self.add_atom(40, (0, 0, 0))
        return springs

    def fields(self):
        if self.has("restraint"):
            yield field(RESTRAINT, {0: 2000})
        if self.has("tether"):
            yield field("q * (x^2 + y^2 + z^2)", {0: 2000})
        if self.has("anchors"):
            yield field("q * (x^2 + 2 * y^2 + 3 * z^2)", {2: 300, 3: 600})
        if self.has("nested-restraint"):
            outer = openmm.CustomCVForce("inner")
            outer.addCollectiveVariable("inner", field(RESTRAINT, {0: 2000}))
            yield outer
        if self.has("pull") or self.has("dipole-field"):
            joint = openmm.HarmonicBondForce()
            joint.addBond(0, 1, 0, 0)
            yield from [joint, field("q * x", {0: 0 if self.has("pull") else 10, 1: -10})]
        if self.has("ion-field"):
            yield field("q * y", {self.add_atom(20, (1, 0, 0)): 1, self.add_atom(20, (2, 0, 0)): -1})

    def baths(self):
        baths = {
            "remover": openmm.CMMotionRemover(),
            "andersen": openmm.AndersenThermostat(KELVIN, 20),
            "frequent-andersen": openmm.AndersenThermostat(KELVIN, 100),
            "barostat": openmm.MonteCarloBarostat(48, KELVIN),
            "hot-barostat": openmm.MonteCarloBarostat(48, 350),
        }
        return [force for part, force in baths.items() if self.has(part)]

    def integrator(self):
        plain = {
            "langevin": openmm.LangevinMiddleIntegrator(KELVIN, 5, DT),
            "frictionless": openmm.LangevinMiddleIntegrator(KELVIN, 0, DT),
            "verlet": openmm.VerletIntegrator(DT),
            "nose-hoover": openmm.NoseHooverIntegrator(KELVIN, 10, DT),
            "mts": openmm.MTSIntegrator(DT, [(0, 1), (1, 2)]),
            "mts-langevin": openmm.MTSLangevinIntegrator(KELVIN * unit.kelvin, 5, DT, [(0, 1), (1, 2)]),
            "brownian": openmm.BrownianIntegrator(KELVIN, 500, DT),
            "variable": openmm.VariableLangevinIntegrator(KELVIN, 5, 1e-3),
        }
        if found := [integrator for part, integrator in plain.items() if self.has(part)]:
            return found[0]
        if self.has("two-chains"):
            integrator = openmm.NoseHooverIntegrator(DT)
            for atom in 0, 1:
                integrator.addSubsystemThermostat([atom], [], KELVIN, 10, KELVIN, 10)
        elif self.has("compound"):
            integrator = openmm.CompoundIntegrator()
            integrator.addIntegrator(openmm.VerletIntegrator(DT))
        else:
            integrator = openmm.CustomIntegrator(DT)
            integrator.addUpdateContextState()
            integrator.addComputeGlobal(
                "height", "height - 0.001" if self.has("schedule") else "15 + uniform"
            )
            integrator.addComputePerDof("v", "0.9 * v + dt * f / m + 0.2 * gaussian")
            integrator.addComputePerDof("x", "x + dt * v")
        return integrator
