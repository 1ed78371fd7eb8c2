"""The tutorial: how often butane turns from trans to gauche. Its four beads follow Ryckaert and Bellemans."""

import math

import openmm
from openmm import app

import bifurcation.openmm
from bifurcation.scores import dihedral


def butane(kelvin: float) -> app.Simulation:
    system, bends, twists = openmm.System(), openmm.HarmonicAngleForce(), openmm.RBTorsionForce()
    for _ in range(4):
        system.addParticle(14.5)
    for first in range(3):
        system.addConstraint(first, first + 1, 0.153)
    for first in range(2):
        bends.addAngle(first, first + 1, first + 2, math.radians(109.5), 520)
    twists.addTorsion(0, 1, 2, 3, 9.28, 12.16, -13.12, -3.06, 26.24, -31.5)
    system.addForce(bends)
    system.addForce(twists)
    integrator = openmm.LangevinMiddleIntegrator(kelvin, 20, 0.005)
    md = app.Simulation(app.Topology(), system, integrator, openmm.Platform.getPlatformByName("Reference"))
    md.context.setPositions([(0.125 * bead, 0.0883 * (bead % 2), 0) for bead in range(4)])
    return md


def engine_at(kelvin: float) -> bifurcation.openmm.OpenMMEngine:
    twist = abs(dihedral(0, 1, 2, 3, origin=180))
    return bifurcation.openmm.OpenMMEngine(butane(kelvin), twist, a=5, b=110, steps=4, equilibrium=True)


def brute_force(engine: bifurcation.Engine, events: int) -> float:
    start, time = engine.save(), 0.0
    for _ in range(events):
        engine.restore(start)
        while not engine.in_b():
            time += engine.advance()
    return events / time


if __name__ == "__main__":
    print(f"brute force: {brute_force(engine_at(300), 200):.3g} +- 7%")
    print(bifurcation.rate(engine_at(300), rel_error=0.1, seed=1))

    so_far = bifurcation.rate(engine_at(75), rel_error=0.1, seed=1, max_seconds=3)
    print(f"{so_far.legs:,} legs are made, of about {so_far.forecast_legs:,}")
    print(so_far.resume())
