"""The figures of the paper's simulation section."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from paper import results as saved
from paper.results import Results

# The paper's colours. The shrinking markers keep curves visible where they coincide.
STYLES = (
    {"color": "#d55e00", "marker": "o", "markersize": 8},
    {"color": "#0072b2", "marker": "s", "markersize": 4},
    {"color": "#009e73", "marker": "^", "markersize": 4},
)
REFERENCE = {"color": "0.3", "linestyle": "--", "linewidth": 0.8}


def qq_plots(results: Results) -> Figure:
    figure = Figure(figsize=(9, 5.2), layout="constrained")
    grid = figure.subplots(len(saved.LENGTHS), len(saved.SHOWN), sharex=True, sharey=True)
    for row, n in zip(grid, saved.LENGTHS, strict=True):
        ordered = np.sort(saved.standardised(results, n), axis=0)
        normal = special.ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
        for axes, column in zip(row, ordered.T, strict=True):
            axes.plot(normal, column, ".", markersize=2, color=STYLES[1]["color"])
            axes.axline((0, 0), slope=1, **REFERENCE)
        row[0].set(ylabel=f"n = {n}", xlim=(-4, 4), ylim=(-4, 6))
    for axes, name in zip(grid[0], saved.SHOWN, strict=True):
        axes.set_title(f"${name[0]}_{name[1]}$")
    figure.supxlabel("Standard normal quantile", fontsize="medium")
    figure.supylabel("Standardised estimate", fontsize="medium")
    return figure


def scenario_panels(results: Results, share_y: bool) -> tuple[Figure, dict[str, Axes]]:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    panels = dict(zip(saved.TRUE_INDEX, figure.subplots(1, 3, sharey=share_y), strict=True))
    for scenario, axes in panels.items():
        axes.set_xticks(results["exponents"], [f"$2^{{-{e}}}$" for e in results["exponents"]])
        axes.set(title=scenario.capitalize(), xlabel="Sampling interval δ (s)")
    return figure, panels


def add_legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False)


def index_plot(results: Results, label: str, names: Sequence[str], values: dict) -> Figure:
    figure, panels = scenario_panels(results, share_y=True)
    for scenario, axes in panels.items():
        quartiles = np.quantile(values[scenario], [0.25, 0.5, 0.75], axis=1).transpose(2, 0, 1)
        for name, style, (low, median, high) in zip(names, STYLES, quartiles, strict=True):
            axes.fill_between(results["exponents"], low, high, color=style["color"], alpha=0.15)
            axes.plot(results["exponents"], median, label=name, **style)
        axes.axhline(saved.TRUE_INDEX[scenario], **REFERENCE)
    panels["positive"].set(ylabel=label, ylim=(-1.1, 1.1))
    add_legend(figure)
    return figure


def rejection_plot(results: Results) -> Figure:
    figure, panels = scenario_panels(results, share_y=False)
    for scenario, axes in panels.items():
        rates = 100 * saved.rejection_rates(results, scenario).T
        for name, style, curve in zip(saved.PROCEDURES, STYLES, rates, strict=True):
            axes.plot(results["exponents"], curve, label=name, **style)
        axes.set_ylabel("True positive rate (%)")
    panels["independent"].axhline(5, **REFERENCE)
    panels["independent"].set(ylabel="Family-wise error (%)", ylim=(0, None))
    add_legend(figure)
    return figure


def draw_all(results: Results, folder: Path) -> None:
    measures = {s: saved.by_interval(results, s, "measures") for s in saved.TRUE_INDEX}
    from_tests = {s: saved.indices_from_tests(results, s) for s in saved.TRUE_INDEX}
    figures = {
        "qq": qq_plots(results),
        "index": index_plot(results, "Index, or coupling factor", saved.MODELS, measures),
        "rejections": rejection_plot(results),
        "test-index": index_plot(results, "Test-based index", saved.PROCEDURES, from_tests),
    }
    for name, figure in figures.items():
        figure.savefig(folder / f"paper-{name}.png", dpi=90)
