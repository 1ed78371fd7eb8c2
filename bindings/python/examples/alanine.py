from matplotlib import pyplot as plt
from openmm import LangevinMiddleIntegrator, app

import bifurcation.openmm
from bifurcation.scores import dihedral

pdb = app.PDBFile("alanine.pdb")
system = app.ForceField("amber99sb.xml").createSystem(pdb.topology, constraints=app.HBonds)
md = app.Simulation(pdb.topology, system, LangevinMiddleIntegrator(300, 1, 0.002))
md.context.setPositions(pdb.positions)
score = -abs(dihedral(4, 6, 8, 14, origin=60))
engine = bifurcation.openmm.OpenMMEngine(md, score, b=-10, equilibrium=True)
print(result := bifurcation.rate(engine, rel_error=0.1, seed=1))
left, right = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")[1]
result.plot_profile(left)
result.plot_paths(8, dihedral(4, 6, 8, 14), dihedral(6, 8, 14, 16), ax=right).set(xlabel="phi", ylabel="psi")
plt.savefig("alanine.png")
