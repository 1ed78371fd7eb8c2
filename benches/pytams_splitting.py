"""pyTAMS on the warm case: `pytams_splitting.py [SEEDS]`. Prints a row of the table.

It gives the probability of reaching B within the time, which here is that of ending there to within 1%. The CPU time
includes its worker's.
"""

import contextlib
import math
import os
import random
import sys
import tempfile
from pathlib import Path
from typing import Any

try:
    from pytams.fmodel import ForwardModelBaseClass
    from pytams.tams import TAMS
except ImportError as missing:
    print(f"pyTAMS is left out: {missing}. `pip install pytams` brings it in.")
    sys.exit()

EXACT, STEPS, TIME, EPS, TRAJECTORIES = 2.898597e-5, 1024, 10.0, 0.4, 20
SETTINGS = f"""
[tams]
ntrajectories = {TRAJECTORIES}
nsplititer = 2000
walltime = 600.0
loglevel = "ERROR"
[trajectory]
end_time = {TIME}
step_size = {TIME / STEPS}
targetscore = 1.0
[runner]
type = "asyncio"
"""


class Well(ForwardModelBaseClass):
    """The score is 0 at the start and 1 at B."""

    def _init_model(self, m_id: int, params: dict[Any, Any]) -> None:
        self.x = -1.0

    def _advance(self, step: int, time: float, dt: float, noise: Any, need_end_state: bool) -> float:
        self.x += 4 * self.x * (1 - self.x * self.x) * dt + EPS * math.sqrt(dt) * noise
        return dt

    def get_current_state(self) -> float:
        return self.x

    def set_current_state(self, state: float) -> None:
        self.x = state

    def score(self) -> float:
        return (self.x + 1) / 1.5

    def make_noise(self) -> float:
        return random.gauss()


def run() -> tuple[float, int]:
    """The probability, and the steps computed."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("input.toml").write_text(SETTINGS)
        sampler = TAMS(fmodel_t=Well, a_args=[])
        return sampler.compute_probability(), sampler.get_database().count_computed_steps()


def main() -> None:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 2
    began = sum(os.times()[:4])
    runs = [run() for _ in range(seeds)]
    seconds, steps = (sum(os.times()[:4]) - began) / seeds, sum(steps for _, steps in runs) / seeds
    misses = [math.log(p / EXACT) for p, _ in runs]
    bias, mse = sum(misses) / seeds, sum(miss * miss for miss in misses) / seeds
    # The variance of splitting with a perfect score, which a few runs cannot measure.
    least = -math.log(EXACT) / TRAJECTORIES
    print(
        f"| Warm, pyTAMS | {seeds} | {bias:+.3f} | {mse * steps / STEPS:.2e} "
        f"| {least * steps / STEPS:.2e} | {mse * seconds:.2e} |"
    )
    print(f"A run of pyTAMS took {seconds:.1f} CPU seconds and {steps:.2e} steps.")


if __name__ == "__main__":
    main()
