"""OpenTURNS subset simulation on the warm case, at the best settings known for it. Prints a row of the table.

The model is compiled by numba, and scored by its running maximum until it ends above the target. The time leaves
out imports and compilation.
"""

import math
import sys
import time

try:
    import numba
    import numpy as np
    import openturns as ot
except ImportError as missing:
    print(f"OpenTURNS is left out: {missing}. `pip install openturns numba` brings it in.")
    sys.exit()

EXACT, STEPS, SAMPLES, SEEDS = 2.898597e-5, 1024, 2000, 20


@numba.njit(fastmath=True)
def scores(noise: np.ndarray) -> np.ndarray:
    dt = 10 / STEPS
    positions, peaks = np.full(len(noise), -1.0), np.full(len(noise), -1.0)
    for step in range(STEPS):
        for path in range(len(noise)):
            x = positions[path]
            positions[path] = x + 4 * x * (1 - x * x) * dt + 0.4 * math.sqrt(dt) * noise[path, step]
            peaks[path] = max(peaks[path], positions[path])
    # The slight slope keeps capped scores from tying.
    return np.where(positions > 0.5, positions, np.minimum(peaks, 0.4999 + 1e-6 * peaks)).reshape(-1, 1)


def estimate(seed: int) -> tuple[float, int]:
    """p, and the paths that it took."""
    ot.RandomGenerator.SetSeed(seed)
    model = ot.PythonFunction(STEPS, 1, func_sample=lambda noise: scores(np.array(noise)))
    output = ot.CompositeRandomVector(model, ot.RandomVector(ot.JointDistribution([ot.Normal()] * STEPS)))
    method = ot.SubsetSampling(ot.ThresholdEvent(output, ot.Greater(), 0.5), 2.0, 0.1)
    method.setBlockSize(100)
    method.setMaximumOuterSampling(SAMPLES // 100)
    method.run()
    return method.getResult().getProbabilityEstimate(), model.getEvaluationCallsNumber()


def main() -> None:
    ot.TBB.Disable()
    scores(np.zeros((1, STEPS)))
    began = time.process_time()
    p, paths = np.array([estimate(seed) for seed in range(1, SEEDS + 1)]).T
    seconds, misses = (time.process_time() - began) / SEEDS, np.log(p / EXACT)
    mse = np.mean(misses**2)
    print(
        f"| Warm, OpenTURNS {ot.__version__} | {SEEDS} | {misses.mean():+.3f} | {mse * paths.mean():.2e} | | {mse * seconds:.2e} |"
    )


if __name__ == "__main__":
    main()
