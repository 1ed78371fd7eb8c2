"""Prints OpenMM's System for the molecule in a PDB file. C++ has no reader of force fields."""

import sys

import openmm
from openmm import app

topology = app.PDBFile(sys.argv[1]).topology
system = app.ForceField("amber99sb.xml").createSystem(topology, constraints=app.HBonds, removeCMMotion=False)
print(openmm.XmlSerializer.serialize(system))
