"""Prints the tables of docs/paper.md and draws its pictures, from the folder that `make paper` filled.

Exact values are those of the discretised chain, by Chapman-Kolmogorov quadrature.
"""

import json
import math
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from plot import BLUE, GREEN, RED, Json, new_figure, plot_curve, plot_thresholds

Array = NDArray[np.float64]
DT = 5 / 512
EXACT_THRESHOLDS = {0: -0.99726, 30: -0.61240, 60: -0.31530, 69: -0.08481}
EXACT_RATIOS = {154: 0.02372, 205: 0.12383, 307: 0.40794, 1024: 2.47933}
EXACT_SLOPE = 0.29587
# The paper's tau, its gain, and the work that it charges a sweep.
SCHEMES = {"cc": (50_000, 1, 1), "pt": (550, 18, 5), "ptm": (650, 38, 2)}


def report_ladders(ladders: Json, folder: Path) -> None:
    figure, (histogram, taus) = new_figure(2)
    print(
        "| Scheme | Paper's tau | tau | Paper's gain | Gain, as it counts | Gain in CPU time | P(X > 0.5), exact 0.5650 | Exchanges accepted |"
    )
    print("|---|---|---|---|---|---|---|---|")
    plain = ladders["cc"]
    for index, (name, (tau, gain, work)) in enumerate(SCHEMES.items()):
        found, colour = ladders[name], [RED, GREEN, BLUE][index]
        counted = plain["tau"] / (work * found["tau"])
        timed = (
            plain["tau"]
            * plain["seconds"]
            / plain["samples"]
            / (found["tau"] * found["seconds"] / found["samples"])
        )
        error = math.sqrt(found["share"] * (1 - found["share"]) * found["tau"] / found["samples"])
        exchanges = ", ".join(f"{share:.2f}" for share in found["exchange_acceptance"])
        print(
            f"| {name.upper()} | {tau:,} | {found['tau']:,.0f} | {gain} | {counted:.0f} | {timed:.0f} | {found['share']:.3f} +- {error:.3f} | {exchanges} |"
        )
        histogram.stairs(found["histogram"], np.linspace(-0.35, 1.65, 101), color=colour, label=name.upper())
        taus.bar(
            [index - 0.2, index + 0.2],
            [tau, found["tau"]],
            0.4,
            color=["0.7", BLUE],
            label=["paper", "measured"] if index == 0 else None,
        )
    histogram.set(xlabel="X(10), given X(10) > -0.35", ylabel="density")
    taus.set(
        yscale="log",
        ylim=(100, None),
        ylabel="autocorrelation time",
        xticks=[0, 1, 2],
        xticklabels=["CC", "PT", "PTM"],
    )
    for axes in (histogram, taus):
        axes.legend(frameon=False)
    figure.savefig(folder / "ladders.png")


def ratio_and_error(numerators: Array, denominators: Array) -> tuple[float, float]:
    """The ratio of two means over independent chains, and its standard error."""
    ratio = float(numerators.mean() / denominators.mean())
    return ratio, float(
        (numerators - ratio * denominators).std(ddof=1) / denominators.mean() / math.sqrt(numerators.size)
    )


def report_rate(single: Json, visits: Array, default: Json, folder: Path) -> None:
    print("\n| Quantity | Paper | Exact | The paper's scheme | The default |\n|---|---|---|---|---|")
    p, error = single["p"], single["rel_error"]
    slope, slope_error = ratio_and_error((visits[:, 1024] - visits[:, 307]) / (717 * DT), visits[:, 512])
    rate_error = math.hypot(error, slope_error / slope)
    print(
        f"| p(5) | 5.8e-22 +- 31% | 5.924e-22 | {p:.2e} +- {error:.0%} | {default['p']:.2e} +- {default['rel_error']:.0%} |"
    )
    print(
        f"| k | 1.7e-22 +- 29% | 1.753e-22 | {p * slope:.2e} +- {rate_error:.0%} | {default['rate']:.2e} +- {default['rate_rel_error']:.0%} |"
    )
    print(
        f"| Slope of R(t, 5) | 0.3 | {EXACT_SLOPE:.4f} | {slope:.3f} +- {slope_error:.3f} | {default['rate'] / default['p']:.3f} |"
    )
    for step, exact in EXACT_RATIOS.items():
        ratio, error = ratio_and_error(visits[:, step], visits[:, 512])
        ours = f"{default['r_of_t'][step]:.4f} +- {default['r_of_t_error'][step]:.4f}"
        print(f"| R({step * DT:.2g}, 5) | | {exact:.4f} | {ratio:.4f} +- {error:.4f} | {ours} |")
    for k, exact in EXACT_THRESHOLDS.items():
        level = single["levels"][k]
        print(f"| alpha_{k} | | {exact:.5f} | {level['threshold']:.5f} +- {level['sigma']:.5f} | |")
    print(f"| Steps computed for p | | | {single['sde_steps']:.1e} | {default['sde_steps']:.1e} |")

    figure, (thresholds, ratios) = new_figure(2)
    thresholds.plot(
        list(EXACT_THRESHOLDS), list(EXACT_THRESHOLDS.values()), "ko", fillstyle="none", label="exact"
    )
    plot_thresholds(thresholds, single)
    plot_curve(ratios, default, "r_of_t", "R(t, 5), default", RED)
    plot_curve(ratios, default, "k_of_t", "its slope", BLUE, 1 / default["p"])
    ratios.plot(
        DT * np.arange(1025),
        visits.mean(0) / visits[:, 512].mean(),
        "--",
        color=GREEN,
        linewidth=1,
        label="R(t, 5), the paper's scheme",
    )
    ratios.plot(
        [step * DT for step in EXACT_RATIOS],
        list(EXACT_RATIOS.values()),
        "ko",
        fillstyle="none",
        label="exact",
    )
    ratios.axhline(EXACT_SLOPE, color="k", linewidth=0.6, linestyle=":")
    ratios.legend(frameon=False)
    figure.savefig(folder / "rate.png")


def main() -> None:
    folder = Path(sys.argv[1])
    ladders, single, visits, default = (
        json.loads((folder / f"{name}.json").read_text())
        for name in ("ladder", "single", "visits", "default")
    )
    report_ladders(ladders, folder)
    report_rate(single, np.array(list(visits.values())), default, folder)


if __name__ == "__main__":
    main()
