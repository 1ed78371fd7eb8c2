"""The matrix of seven_atoms.py: warm against brute force, and cold against detailed balance. It fails beyond four errors.

python seven_atoms_calibration.py [warm|cold] [seed]
"""

import itertools
import math
import runpy
import sys
from functools import partial

import numpy as np
from references import EXAMPLES

import bifurcation

EXAMPLE = runpy.run_path(str(EXAMPLES / "seven_atoms.py"))
STATES, Cluster = EXAMPLE["STATES"], EXAMPLE["Cluster"]
NAMES = list(STATES)
WARM, COLD = 0.13, 0.05
# An error above this is that of a handful of arrivals, and says little of the logarithm.
WIDEST_ERROR = 0.5


def matrix_at(kt, rel_error, seed=0):
    return bifurcation.rate_matrix(partial(Cluster, kt=kt), STATES, rel_error, seed)


def brute_force(kt, legs):
    """The rates and their relative errors from one plain run, which counts as in a minimum until it reaches another."""
    cluster = Cluster(STATES["C0"][0], None, None, {}, kt)
    counts, times, last = np.zeros((4, 4)), [0.0] * 4, 0
    for _ in range(legs):
        times[last] += cluster.advance()
        now = cluster.gaps.index(min(cluster.gaps))
        if now != last and EXAMPLE["is_near"](now, cluster.gaps):
            counts[last, now] += 1
            last = now
    counts -= np.diag(counts.sum(axis=1))
    with np.errstate(divide="ignore"):
        return counts / np.array(times)[:, None], abs(counts) ** -0.5


def ln_harmonic_weight(atoms, kt):
    """Of a minimum with all its turns, mirror images and swaps of atoms."""

    def derivatives(atoms):
        energy, gradient, hessian = 0.0, np.zeros((7, 2)), np.zeros((7, 2, 7, 2))
        for i, j in itertools.permutations(range(7), 2):
            arm = atoms[i] - atoms[j]
            square = arm @ arm
            energy += 2 * (square**-6 - square**-3)
            slope = 24 * square**-4 - 48 * square**-7
            block = slope * np.eye(2) + (672 * square**-8 - 192 * square**-5) * np.outer(arm, arm)
            gradient[i] += slope * arm
            hessian[i, :, i] += block
            hessian[i, :, j] -= block
        return energy, gradient.ravel(), hessian.reshape(14, 14)

    for _ in range(8):
        energy, gradient, hessian = derivatives(atoms)
        curvatures, modes = (part[..., 3:] for part in np.linalg.eigh(hessian))
        atoms = atoms - (modes @ (gradient @ modes / curvatures)).reshape(7, 2)
    distances = np.linalg.norm(atoms[:, None] - atoms, axis=2)
    orders = np.array(list(itertools.permutations(range(7))))
    symmetries = (
        abs(distances[orders[:, :, None], orders[:, None]] - distances).max(axis=(1, 2)) < 1e-4
    ).sum()
    inertia = ((atoms - atoms.mean(axis=0)) ** 2).sum()
    return -energy / kt + (math.log(inertia) - np.log(curvatures).sum()) / 2 - math.log(symmetries)


def against_brute_force(matrix, rates, errors):
    """For each rate that both have measured: a name, the log of their ratio, and its error."""
    for at in zip(*np.nonzero(np.maximum(matrix.rel_errors, errors) < WIDEST_ERROR), strict=True):
        name = f"{NAMES[at[0]]} to {NAMES[at[1]] if at[0] != at[1] else 'any'}"
        ratio = matrix.rates[at] / rates[at]
        yield name, math.log(ratio), math.hypot(matrix.rel_errors[at], errors[at])


def against_detailed_balance(matrix, kt):
    """The same for the flows each way between two minima with harmonic populations, and each way round a cycle."""
    rates, errors = matrix.rates, matrix.rel_errors
    weights = [ln_harmonic_weight(start, kt) for start, _, _ in STATES.values()]
    cycles = [way for size in (3, 4) for way in itertools.permutations(range(4), size)]
    cycles = [(*way, way[0]) for way in cycles if way[0] == min(way) and way[1] < way[-1]]
    for way in [*itertools.combinations(range(4), 2), *cycles]:
        forth, back = (way[:-1], way[1:]), (way[1:], way[:-1])
        if max(*errors[forth], *errors[back]) < WIDEST_ERROR:
            ln_ratio = np.log(rates[forth] / rates[back]).sum() + weights[way[0]] - weights[way[-1]]
            yield "-".join(NAMES[n] for n in way), ln_ratio, math.hypot(*errors[forth], *errors[back])


def holds(matrix, comparisons):
    print(matrix)
    worst = 0.0
    for name, ln_ratio, error in comparisons:
        print(f"  {name}: ratio {math.exp(ln_ratio):.2f} +- {error:.0%}", flush=True)
        worst = max(worst, abs(ln_ratio) / error)
    return matrix.reliable and 0 < worst < 4


def warm(seed):
    matrix, (rates, errors) = matrix_at(WARM, 0.1, seed), brute_force(WARM, 4_000_000)
    print("brute force:", rates, errors, sep="\n")
    return holds(matrix, against_brute_force(matrix, rates, errors))


def cold(seed):
    matrix = matrix_at(COLD, 0.15, seed)
    return holds(matrix, against_detailed_balance(matrix, COLD))


if __name__ == "__main__":
    checks = [{"warm": warm, "cold": cold}[name] for name in sys.argv[1:2] or ["warm", "cold"]]
    verdicts = [check(int(sys.argv[2]) if len(sys.argv) > 2 else 0) for check in checks]
    sys.exit(not all(verdicts))
