"""Numbers as they are printed."""

import math


def exponential(ln: float) -> str:
    """exp(ln) to three digits, even below the smallest float."""
    if not math.isfinite(ln):
        return f"{math.exp(ln):g}"
    exponent = math.floor(ln / math.log(10))
    digits, carry = f"{math.exp(ln - exponent * math.log(10)):.2e}".split("e")
    return f"{digits}e{exponent + int(carry):+03}"


def estimate(ln: float, rel_error: float) -> str:
    return f"{exponential(ln)} +- {100 * rel_error:.1f}%" if math.isfinite(ln) else "unknown"


def rounded(values: list[float]) -> str:
    return ", ".join(f"{value:.3g}" for value in values)
