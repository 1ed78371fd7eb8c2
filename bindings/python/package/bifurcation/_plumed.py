"""A value of a PLUMED input as a score, by the method of include/bifurcation/plumed.h.

The value is made PLUMED's only bias, so the forces are minus its gradient. Every call is step 0, at which neighbour lists
are built anew, and no call lets PLUMED update anything. So the score is a function of the frame alone.
"""

import os
import re
from ctypes import byref, c_double, c_int, c_long

import numpy as np

from . import _plumed_input
from ._expression import Leaf
from ._frame import Array, Frame
from ._plumed_kernel import Kernel


class PlumedScore(Leaf):
    def __init__(
        self, actions: list[str], label: str, masses: Array, charges: Array, nanometres: float
    ) -> None:
        """`nanometres` is the frames' unit of length."""
        if not isinstance(label, str) or not re.fullmatch(r"[^\s,*(){}#=\0]+", label):
            raise ValueError(f"label = {label!r}: must be the name of one value, such as phi or cn.mean")
        actions = _plumed_input.for_a_score(actions)
        self._description = f"plumed({label}, {_plumed_input.digest(actions)})"
        self._positions, self._forces = np.zeros((2, len(masses), 3))
        self._box, self._virial = np.zeros((2, 3, 3))
        self._arrays = {
            b"setPositions": self._positions,
            b"setBox": self._box,
            b"setMasses": np.array(masses, float),
            b"setCharges": np.array(charges, float),
            b"setForces": self._forces,
            b"setVirial": self._virial,
        }
        self._addresses = [(key, array.ctypes.data) for key, array in self._arrays.items()]

        # The bias of a score of 1 is the input's unit of energy.
        units = [action for action in actions if _plumed_input.name_of(action).upper() == "UNITS"]
        self._begin([*units, "one: CONSTANT VALUE=1", "BIASVALUE ARG=one"], nanometres)
        self._energy_unit = self._bias(with_forces=False)
        self._begin(actions, nanometres)
        self._make_bias(label)

        self._last_frame: bytes | None = None
        self._value, self._has_forces = 0.0, False

    def __repr__(self) -> str:
        return self._description

    def __reduce__(self) -> str:
        raise TypeError(
            "a PLUMED score cannot be copied: make it anew, in the function that makes the engine"
        )

    def __call__(self, frame: Frame) -> float:
        self._calculate(frame, with_forces=False)
        return self._value

    def gradient(self, frame: Frame) -> Array:
        self._calculate(frame, with_forces=True)
        if not np.isfinite(self._forces).all():
            raise ValueError(f"the gradient of PLUMED's score is not finite where that is {self._value}")
        return np.array(self._forces / -self._energy_unit)

    def _begin(self, actions: list[str], nanometres: float) -> None:
        self._kernel = kernel = Kernel()
        kernel.command(b"setMDEngine", b"bifurcation")
        kernel.command(b"setMDLengthUnits", byref(c_double(nanometres)))
        kernel.command(b"setNatoms", byref(c_int(len(self._positions))))
        kernel.command(b"setTimestep", byref(c_double(1)))
        kernel.command(b"setLogFile", b"/dev/null")
        kernel.command(b"init")
        for action in actions:
            kernel.read(action)

    def _make_bias(self, label: str) -> None:
        kernel, name = self._kernel, os.fsencode(label)
        no_such_number = ValueError(f"label = {label}: the PLUMED input has no single number of that name")
        try:
            kernel.read(f"bifurcation_bias: BIASVALUE ARG={label}")
        except ValueError:
            raise no_such_number from None
        # PLUMED 2.10 would take the sum of a vector. Once asked for a value's shape, it wants a place to copy the value to.
        shape, self._unused_copy = (c_long * 8)(1, 1), c_double()
        kernel.command(b"getDataRank " + name, byref(c_long()))
        kernel.command(b"getDataShape " + name, shape)
        if shape[0] * shape[1] != 1:
            raise no_such_number
        kernel.command(b"setMemoryForData " + name, byref(self._unused_copy))
        try:
            # One coefficient fits only one bias. That finds those whose names we do not know.
            kernel.read("bifurcation_biases: COMBINE ARG=*.bias COEFFICIENTS=1 PERIODIC=NO")
        except ValueError:
            raise ValueError(f"in the PLUMED input, an action {_plumed_input.BIAS_ADVICE}") from None

    def _bias(self, with_forces: bool) -> float:
        command, bias = self._kernel.command, c_double()
        self._forces.fill(0)
        self._virial.fill(0)
        command(b"setStep", byref(c_int(0)))
        for key, address in self._addresses:
            command(key, address)
        command(b"prepareCalc")
        command(b"performCalcNoUpdate" if with_forces else b"performCalcNoForces")
        command(b"getBias", byref(bias))
        return bias.value

    def _calculate(self, frame: Frame, with_forces: bool) -> None:
        key = frame.positions.tobytes() + frame.box.tobytes()
        if key == self._last_frame and (self._has_forces or not with_forces):
            return
        if frame.positions.shape != self._positions.shape:
            raise ValueError(
                f"the PLUMED score was made for {len(self._positions)} atoms, not {len(frame.positions)}"
            )
        if not (np.isfinite(frame.positions).all() and np.isfinite(frame.box).all()):
            raise ValueError("a position or the box is not finite")
        self._last_frame = None
        self._positions[:], self._box[:] = frame.positions, _whole_box(frame)
        self._value, self._has_forces = self._bias(with_forces) / self._energy_unit, with_forces
        if not np.isfinite(self._value):
            raise ValueError(f"PLUMED's score is {self._value}")
        self._last_frame = key


def _whole_box(frame: Frame) -> Array | float:
    """PLUMED is periodic in all directions or in none. So a slab gets further vectors, too long for any image to be near."""
    periodic = len(frame.box)
    if periodic in (0, 3):
        return frame.box if periodic else 0.0
    normals = np.linalg.svd(frame.box)[2][periodic:]
    lengths = 4 * np.ptp(frame.positions @ normals.T, axis=0) + np.abs(frame.box).max()
    return np.vstack([frame.box, lengths[:, None] * normals])
