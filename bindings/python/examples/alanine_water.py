"""Alanine dipeptide in 233 waters at 300 K turns phi to +60 degrees once in some 50 ns. This takes an hour on one core.

Stop it at any time. The same command goes on from its checkpoint.
"""

import openmm
from openmm import app

import bifurcation.openmm
from bifurcation.scores import dihedral

pdb, field = app.PDBFile("alanine.pdb"), app.ForceField("amber99sb.xml", "tip3p.xml")
model = app.Modeller(pdb.topology, pdb.positions)
model.addSolvent(field, boxSize=openmm.Vec3(2, 2, 2))
system = field.createSystem(model.topology, app.CutoffPeriodic, nonbondedCutoff=0.8, constraints=app.HBonds)
system.addForce(openmm.MonteCarloBarostat(1, 300))
integrator, cpu = openmm.LangevinMiddleIntegrator(300, 1, 0.002), openmm.Platform.getPlatformByName("CPU")
md = app.Simulation(model.topology, system, integrator, cpu, {"Threads": "1"})
md.context.setPositions(model.positions)
md.minimizeEnergy(maxIterations=200)
md.step(5000)

score = -abs(dihedral(4, 6, 8, 14, origin=60))
engine = bifurcation.openmm.OpenMMEngine(md, score, b=-10, equilibrium=True)
result = bifurcation.rate(engine, 0.25, seed=1, max_legs=3e5, max_seconds=60, checkpoint="alanine_water.ckpt")
while result.status == "stopped":
    print(f"{result}\n  the forecast is {result.forecast_legs:,} legs", flush=True)
    result = result.resume(max_seconds=60)
print(result)
