"""estimate.py CASE COMMAND...: checks the command's line `ln p = X +- E (reliable)` against the exact p.

For first passage, the line has the rate in place of p.
"""

import math
import re
import subprocess
import sys


def harmonic_well(target: float, time: float, steps: int) -> float:
    """P(X(time) > target) for X' = (1 - dt) X + sqrt(dt) Z from 0, whose end is normal."""
    dt = time / steps
    variance = sum(dt * (1 - dt) ** (2 * step) for step in range(steps))
    return math.erfc(target / math.sqrt(2 * variance)) / 2


EXACT = {
    "c-firmware": harmonic_well(target=4.5, time=1, steps=4),
    "rust-firmware": harmonic_well(target=2, time=1, steps=4),
    # One over the walk's mean time from 0 to 10.
    "passage-firmware": 1 / (3**11 - 23),
    # The double well at eps 0.4, time 10 and 1024 steps, by quadrature of the discretised chain.
    "warm": 2.898597e-5,
}
DEFAULT_GOAL = 0.1


def main(case: str, command: list[str]) -> None:
    result = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    print(result.stdout, end="")
    found = re.search(r"ln (?:p|rate) = (\S+) \+- (\S+) \(reliable\)", result.stdout)
    if result.returncode != 0 or not found:
        sys.exit(f"FAILED {case}: no reliable estimate, or no clean exit")
    ln_p, error, exact = float(found[1]), float(found[2]), math.log(EXACT[case])
    if not (abs(ln_p - exact) <= 4 * error and error <= DEFAULT_GOAL):
        sys.exit(
            f"FAILED {case}: the logarithm must be {exact:.4f} within 4 errors of at most {DEFAULT_GOAL}"
        )
    print(f"exact logarithm {exact:.4f}, {abs(ln_p - exact) / error:.1f} standard errors away")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
