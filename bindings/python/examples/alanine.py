from matplotlib import pyplot as plt
from openmm import LangevinMiddleIntegrator, app

import bifurcation.openmm

pdb = app.PDBFile("alanine.pdb")
system = app.ForceField("amber99sb.xml").createSystem(pdb.topology, constraints=app.HBonds)
md = app.Simulation(pdb.topology, system, LangevinMiddleIntegrator(700, 1, 0.002))
md.context.setPositions(pdb.positions)
phi, psi = lambda at: at.dihedral(4, 6, 8, 14), lambda at: at.dihedral(6, 8, 14, 16)
there, back = lambda at: -abs(at.dihedral(4, 6, 8, 14, 60)), lambda at: abs(at.dihedral(4, 6, 8, 14, 60))
for score, a, b, colour in (there, -120, -20, "tab:red"), (back, 20, 120, "tab:blue"):
    md.minimizeEnergy()
    engine = bifurcation.openmm.OpenMMEngine(md, score, a, b, steps=10, equilibrium=True)
    print(result := bifurcation.rate(engine, rel_error=0.15, seed=1))
    result.plot_paths(5, phi, psi, period=360, ax=plt.gca(), color=colour).set(xlabel="phi", ylabel="psi")
plt.savefig("alanine.png")
