"""Prints the polynomial coefficients in src/random/normal.rs, and their errors. Needs numpy."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

Array = NDArray[np.float64]


def fit(name: str, function: Callable[[Array], Array], upper: float, terms: int) -> None:
    """Interpolates function(sqrt(z)) at the Chebyshev points of [0, upper]."""
    series = Chebyshev.interpolate(lambda z: function(np.sqrt(z)), terms - 1, domain=[0, upper])
    power = series.convert(kind=Polynomial)
    z = np.linspace(upper * 1e-6, upper, 100_001)
    error = np.max(np.abs(power(z) / function(np.sqrt(z)) - 1))
    print(f"// relative error {error:.1e}")
    print(f"const {name}: [f64; {terms}] = {[float(c) for c in power.coef]};")


def main() -> None:
    largest_s = (np.sqrt(2) - 1) / (np.sqrt(2) + 1)
    fit("LOG", lambda s: 2 * np.arctanh(s) / s, largest_s**2, 5)
    fit("SINE", lambda t: np.sin(np.pi / 2 * t) / t, 0.25, 5)
    fit("COSINE", lambda t: np.cos(np.pi / 2 * t), 0.25, 6)


if __name__ == "__main__":
    main()
