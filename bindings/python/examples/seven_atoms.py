"""The rates among the four minima of seven Lennard-Jones atoms in a plane. It needs a C compiler, for the dynamics.

python seven_atoms.py [k_B T]
"""

import ctypes
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import bifurcation

Gaps = Sequence[float]
Region = Callable[[Gaps], bool]

# The rows of each minimum on a triangular lattice, as the first site and the number of atoms. C0 is the hexagon.
SHAPES = {
    "C0": [(1, 2), (0, 3), (0, 2)],
    "C1": [(0, 3), (0, 3), (0, 1)],
    "C2": [(0, 3), (0, 3), (1, 1)],
    "C3": [(0, 4), (0, 3)],
}
BOND = 1.118


def positions(rows: list[tuple[int, int]]) -> NDArray[np.float64]:
    sites = [(first + n, row) for row, (first, count) in enumerate(rows) for n in range(count)]
    return np.array([(BOND * (column + row / 2), BOND * row * 0.75**0.5) for column, row in sites])


def compiled() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, file = Path(__file__).with_suffix(".c"), f"{folder}/dynamics.so"
        subprocess.run(
            ["cc", "-O3", "-fno-math-errno", "-shared", "-fPIC", source, "-o", file, "-lm"], check=True
        )
        library = ctypes.CDLL(file)
    library.leg.restype = ctypes.c_double
    return library


def coordinations(atoms: NDArray[np.float64]) -> list[float]:
    found = (ctypes.c_double * 7)()
    DYNAMICS.coordinations((ctypes.c_double * 14)(*atoms.ravel()), found)
    return list(found)


DYNAMICS = compiled()
MINIMA = (ctypes.c_double * 28)(*(n for rows in SHAPES.values() for n in coordinations(positions(rows))))


class Cluster:
    def __init__(
        self,
        start: NDArray[np.float64],
        score: Callable[[Gaps], float],
        a: Region,
        b: dict[str, Region],
        kt: float,
    ) -> None:
        self.state = (ctypes.c_double * 32)(*start.ravel())
        self.seed, self.kt = (ctypes.c_uint64 * 1)(), ctypes.c_double(kt)
        self.score_of, self.a, self.b, self.identity = score, a, b, f"seven atoms at {kt}"
        DYNAMICS.measure(self.state, MINIMA)
        self.gaps = self.state[28:]

    def advance(self) -> float:
        time: float = DYNAMICS.leg(self.state, self.seed, self.kt, MINIMA)
        self.gaps = self.state[28:]
        return time

    def score(self) -> float:
        return self.score_of(self.gaps)

    def in_a(self) -> bool:
        return self.a(self.gaps)

    def in_b(self) -> bool:
        return self.product() is not None

    def product(self) -> str | None:
        for name, region in self.b.items():
            if region(self.gaps):
                return name
        return None

    def save(self) -> bytes:
        return bytes(self.state)

    def restore(self, state: bytes) -> None:
        ctypes.memmove(self.state, state, len(state))
        self.gaps = self.state[28:]

    def reseed(self, seed: int) -> None:
        self.seed[0] = seed

    def draw_velocities(self) -> None:
        DYNAMICS.thermalise(self.state, self.seed, self.kt, ctypes.c_double(0))

    def reverse(self) -> None:
        DYNAMICS.thermalise(self.state, self.seed, self.kt, ctypes.c_double(-1))


def way_out(minimum: int, gaps: Gaps) -> float:
    """0 at this minimum, a half where the nearest two are equally far, and 1 at any other."""
    nearest, second, _, _ = sorted(gaps)
    return (nearest if gaps[minimum] == nearest else second) / (nearest + second)


def is_near(minimum: int, gaps: Gaps) -> bool:
    """Whether every other is three times as far."""
    return 3 * gaps[minimum] < sorted(gaps)[1]


STATES = {
    name: (positions(rows), partial(way_out, number), partial(is_near, number))
    for number, (name, rows) in enumerate(SHAPES.items())
}

if __name__ == "__main__":
    kt = float(sys.argv[1]) if len(sys.argv) > 1 else 0.05
    matrix = bifurcation.rate_matrix(partial(Cluster, kt=kt), STATES, rel_error=0.15)
    print(matrix)
