"""The processor time that the package adds to a leg: a run, less the same calls of its engine in a plain loop."""

import sys
import time

import bifurcation

LIMIT_MICROSECONDS = 10


class Walk:
    """As cheap as an engine can be, with short trials, so that saves and restores count too."""

    height, noise = 0, 1

    def advance(self) -> float:
        self.noise = self.noise * 48271 % 2147483647
        self.height = self.height + 1 if self.noise < 2**29 else max(self.height - 1, 0)
        return 1.0

    def score(self) -> float:
        return self.height

    def in_a(self) -> bool:
        return self.height == 0

    def in_b(self) -> bool:
        return self.height >= 20

    def save(self) -> int:
        return self.height

    def restore(self, state: int) -> None:
        self.height = state


began = time.process_time()
legs = bifurcation.rate(Walk(), rel_error=0.01, max_legs=3e5, progress=False).legs
in_run = time.process_time() - began

engine, began = Walk(), time.process_time()
for _ in range(legs):
    report = engine.advance(), engine.score(), engine.in_a(), engine.in_b()
added = 1e6 * (in_run - (time.process_time() - began)) / legs
print(f"{added:.2f} microseconds added to each of {legs:,} legs")
if added > LIMIT_MICROSECONDS:
    sys.exit(f"that is more than {LIMIT_MICROSECONDS}")
