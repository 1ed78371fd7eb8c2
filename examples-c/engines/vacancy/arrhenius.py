"""Draws the Arrhenius plot of the results in a folder: `arrhenius.py FOLDER PICTURE`."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

BOLTZMANN, NEIGHBOURS = 8.617333e-5, 12
BLUE, RED = "#1f5fa8", "#c23b22"


def harmonic_rate(harmonic: Any, kelvin: Any) -> Any:
    return NEIGHBOURS * harmonic["prefactor"] * np.exp(-harmonic["barrier"] / (BOLTZMANN * kelvin))


def draw(results: dict[str, Any]) -> Figure:
    harmonic = results["harmonic"]
    figure = Figure(figsize=(9.2, 3.7), dpi=110, layout="constrained")
    rates, ratios = (figure.add_subplot(1, 2, panel) for panel in (1, 2))
    ends = np.array([1350, 385])
    rates.plot(1000 / ends, harmonic_rate(harmonic, ends), "k", linewidth=1, label="harmonic theory")
    ratios.plot(1000 / ends, [1, 1], "k", linewidth=1)

    def mark(kelvin: float, rate: float, ln_interval: Any, shift: float = 0, **style: Any) -> None:
        bars = np.abs(np.exp(ln_interval) - rate)[:, None]
        for axes, unit in (rates, 1), (ratios, harmonic_rate(harmonic, kelvin)):
            axes.errorbar(1000 / kelvin + shift, rate / unit, bars / unit, markersize=5, capsize=2, **style)

    for name, run in results.items():
        if name.isdigit():
            label, fill = (
                ("first passage", BLUE) if run["reliable"] else ("first passage, not reliable", "white")
            )
            mark(int(name), run["rate"], run["ln_ci95"], fmt="o", color=BLUE, mfc=fill, label=label)
    brute = results["brute-force"]
    interval = np.log(brute["rate"]) + 1.96 * brute["rel_error"] * np.array([-1, 1])
    mark(1200, brute["rate"], interval, shift=0.04, fmt="s", color=RED, label="brute force")

    entries = dict(zip(*rates.get_legend_handles_labels()[::-1], strict=True))
    rates.legend(entries.values(), entries.keys(), frameon=False)
    rates.set(xlabel="1000 K / T", ylabel="hops per ps", yscale="log")
    ratios.set(xlabel="1000 K / T", ylabel="rate / harmonic theory, with 95% interval", yscale="log")
    ratios.set_yticks([0.1, 0.3, 1, 3, 10], ["0.1", "0.3", "1", "3", "10"])
    return figure


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    files = sorted(Path(sys.argv[1]).glob("*.json"))
    draw({file.stem: json.loads(file.read_text()) for file in files}).savefig(sys.argv[2])
