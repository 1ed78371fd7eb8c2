"""The rate at which a walk that steps up one time in four gets from 0 to 20. It is 3**-21, or 9.56e-11."""

import random

import bifurcation


class Walk:
    height = 0

    def advance(self) -> float:
        self.height = self.height + 1 if random.random() < 0.25 else max(self.height - 1, 0)
        return 1.0

    def score(self) -> float:
        return self.height

    def in_a(self) -> bool:
        return self.height == 0

    def in_b(self) -> bool:
        return self.height == 20

    def save(self) -> int:
        return self.height

    def restore(self, state: int) -> None:
        self.height = state

    def reseed(self, seed: int) -> None:
        random.seed(seed)


result = bifurcation.rate(Walk(), rel_error=0.1, seed=1)
print(result)
