"""Plots the JSON of any run: `build/transition --json | python3 tools/plot.py - run.png`. Needs matplotlib."""

import argparse
import json
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Json = dict[str, Any]
BLUE, RED, GREEN = "#1f5fa8", "#c23b22", "#2e8540"


def new_figure(panels: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(4.6 * panels, 3.5), dpi=110, layout="constrained")
    return figure, [figure.add_subplot(1, panels, index + 1) for index in range(panels)]


def plot_thresholds(axes: Axes, run: Json) -> None:
    for score, label, colour in [("max", "running maximum", GREEN), ("end", "end value", BLUE)]:
        levels = [
            (k, level["threshold"], level["sigma"])
            for k, level in enumerate(run["levels"])
            if level["score"] == score
        ]
        if levels:
            numbers, thresholds, sigmas = np.array(levels, dtype=float).T
            axes.errorbar(numbers, thresholds, sigmas, fmt=".", markersize=4, color=colour, label=label)
            axes.legend(frameon=False)
    axes.set(xlabel="level", ylabel="threshold, with its standard error")


def plot_taus(axes: Axes, run: Json) -> None:
    axes.plot([level["tau"] or np.nan for level in run["levels"]], ".", color=BLUE)
    axes.set(xlabel="level", ylabel="autocorrelation time, sweeps")


def plot_curve(axes: Axes, run: Json, name: str, label: str, colour: str, scale: float = 1) -> None:
    values, errors = (scale * np.array(run[key], dtype=float) for key in (name, f"{name}_error"))
    times = run["dt"] * np.arange(values.size)
    axes.plot(times, values, color=colour, linewidth=1, label=label)
    axes.fill_between(times, values - errors, values + errors, color=colour, alpha=0.25, linewidth=0)
    axes.set(xlabel="t")


def plot_run(run: Json) -> Figure:
    has_curves = bool(run.get("p_of_t"))
    figure, axes = new_figure(3 if has_curves else 2)
    plot_thresholds(axes[0], run)
    if has_curves:
        plot_curve(axes[1], run, "p_of_t", "p(t)", RED)
        plot_curve(axes[2], run, "k_of_t", "dp/dt", BLUE)
        if run["has_plateau"]:
            axes[2].plot(run["rate_window"], [run["rate"]] * 2, "k--", linewidth=1, label="rate")
        for panel in axes[1:]:
            panel.legend(frameon=False)
    else:
        plot_taus(axes[1], run)
    value = (
        "p is only bounded" if run["rel_error"] is None else f"p = {run['p']:.2e} ± {run['rel_error']:.0%}"
    )
    figure.suptitle(f"{value}, {'reliable' if run['reliable'] else 'NOT reliable'}")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "json", type=argparse.FileType(), help="the output of --json, or - for standard input"
    )
    parser.add_argument("picture", help="the file to write")
    arguments = parser.parse_args()
    try:
        figure = plot_run(json.load(arguments.json))
    except (ValueError, KeyError, AttributeError) as error:
        parser.error(f"{arguments.json.name} is not the JSON of a run: {error!r}")
    figure.savefig(arguments.picture)


if __name__ == "__main__":
    main()
