"""A path as a file for a viewer."""

import copy
import io
import pathlib

import numpy as np
import openmm
from openmm import app, unit

from ._frame import Frame
from ._records import Path


def write(path: Path, topology: app.Topology, file: pathlib.Path) -> None:
    if file.suffix not in (".pdb", ".dcd"):
        raise ValueError(f"file = {str(file)!r}: must end in .pdb or .dcd")
    if not path.states:
        raise ValueError("the path has no states")
    if not topology.getNumAtoms():
        topology = _nameless(len(path.states[0].positions))
    (_write_pdb if file.suffix == ".pdb" else _write_dcd)(path, topology, file)


def _nameless(atoms: int) -> app.Topology:
    topology = app.Topology()
    chain = topology.addChain()
    for _ in range(atoms):
        topology.addAtom("X", None, topology.addResidue("UNK", chain))
    return topology


def _with_box(topology: app.Topology, frame: Frame) -> app.Topology:
    """OpenMM's writers take the box, and whether there is one, from the topology."""
    own = copy.copy(topology)
    own.setPeriodicBoxVectors([openmm.Vec3(*row) for row in frame.box] or None)
    return own


def _write_pdb(path: Path, topology: app.Topology, file: pathlib.Path) -> None:
    with file.open("w") as text:
        for number, (state, time) in enumerate(zip(path.states, path.times, strict=True), 1):
            app.PDBFile.writeHeader(_with_box(topology, state), header := io.StringIO())
            text.write(f"REMARK   1 TIME {time:.6f} PS\n")
            text.writelines(line for line in header.getvalue().splitlines(True) if line.startswith("CRYST1"))
            app.PDBFile.writeModel(topology, state.positions * unit.nanometer, text, number)
        app.PDBFile.writeFooter(topology, text)


def _write_dcd(path: Path, topology: app.Topology, file: pathlib.Path) -> None:
    """The format has one interval for all frames. Their mean keeps the time of the whole path."""
    interval = float(np.ptp(path.times)) / max(len(path.states) - 1, 1)
    with file.open("wb") as binary:
        dcd = app.DCDFile(binary, _with_box(topology, path.states[0]), interval)
        for state in path.states:
            box = _with_box(topology, state).getPeriodicBoxVectors()
            dcd.writeModel(state.positions * unit.nanometer, periodicBoxVectors=box)
