"""Dwell times in logarithmic bins, against the model."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from sdmc._support import checks
from sdmc._support.arrays import Floats, Integers
from sdmc._support.errors import InputError
from sdmc.analysis.idealisation import events_by_sweep
from sdmc.analysis.result import Analysis
from sdmc.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BINS_PER_DECADE = 5
LEAST_EVENTS = 10


def dwell_times(
    result: Analysis, ax: Axes | None = None, *, levels: Iterable[int] | None = None
) -> Axes:
    """The idealised dwell times (points) and the fitted model's (lines), on Sigworth–Sine axes.

    Censored visits are left out.

    Args:
        result: What `sdmc.analyze` returned.
        ax: The axes to draw on. By default, those of a new figure.
        levels: The open counts to draw. By default, up to eight with ten complete visits or more.
    """
    ax = style.prepared(result, ax)
    ax.set(xlabel="Dwell time (ms)", ylabel="Events per decade (√ scale)")
    if result.fit is None:
        return style.with_note(ax, style.NO_STEPS)
    by_sweep = events_by_sweep(result)
    lengths = np.concatenate([events.lengths[~events.censored] for events in by_sweep])
    visited = np.concatenate([events.levels[~events.censored] for events in by_sweep])
    shown = _levels(np.bincount(visited, minlength=result.n_channels + 1), levels)
    if not shown:
        return style.with_note(ax, "Too few complete events")

    stretches = np.concatenate(
        [np.add.reduceat(events.lengths, np.flatnonzero(events.cut_before)) for events in by_sweep]
    )
    tick_ms = 1e3 * result.dt
    staying = np.diag(result.fit.model.chain.transition_matrix(result.dt))
    for order, level in enumerate(shown):
        ticks = lengths[visited == level]
        colour = style.LEVEL_COLOURS[order % len(style.LEVEL_COLOURS)]
        centres, density = _per_decade(ticks)
        ax.plot(centres * tick_ms, density, "o", color=colour, markersize=3, label=f"{level} open")
        rate = -np.log(np.clip(staying[level], 1e-300, 1 - 1e-15))
        grid = np.geomspace(0.5, np.clip(10 / rate, ticks.max(), 30 * ticks.max()), 200)
        # As many visits as the model expects in this time, so that missed ones show as a lack.
        time = sum(events.lengths[events.levels == level].sum() for events in by_sweep)
        n_visits = time * (1 - staying[level]) * _share_complete(stretches, grid)
        expected = n_visits * np.log(10) * grid * rate * np.exp(-rate * (grid - 0.5))
        ax.plot(grid * tick_ms, expected, color=colour, linewidth=1)
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
    ax.set_ylim(0, 1.15 * ax.dataLim.y1)
    ax.set_yticks(_root_ticks(1.15 * ax.dataLim.y1))
    style.plain_log_ticks(ax.xaxis)
    style.legend_above(ax, columns=4)
    return ax


def _share_complete(stretches: Integers, ticks: Floats) -> Floats:
    """The share of visits this long that touch neither end of an unbroken stretch."""
    room = [np.maximum(stretches - length - 1, 0).sum() for length in ticks]
    return np.asarray(np.divide(room, stretches.sum()))


def _root_ticks(top: float) -> list[float]:
    """Round numbers that do not crowd on a square-root axis."""
    decades = 10.0 ** (np.floor(np.log10(top)) - np.arange(3))
    ticks = np.outer(decades, [5, 2, 1]).ravel()
    return [0.0, *ticks[(top / 50 < ticks) & (ticks <= top)][::-1]]


def _levels(visits: Integers, wanted: Iterable[int] | None) -> list[int]:
    if wanted is None:
        commonest = np.argsort(-visits, kind="stable")[: len(style.LEVEL_COLOURS)]
        return sorted(int(level) for level in commonest if visits[level] >= LEAST_EVENTS)
    levels = [checks.whole(level, "A level", least=0) for level in wanted]
    if max(levels, default=0) >= len(visits):
        raise InputError(f"levels must lie from 0 to {len(visits) - 1}, the number of channels.")
    return [level for level in levels if visits[level]]


def _per_decade(ticks: Integers) -> tuple[Floats, Floats]:
    """Edges lie halfway between whole numbers of samples, so that no bin is falsely empty."""
    n_bins = np.floor(BINS_PER_DECADE * np.log10(ticks.max() + 1)) + 1
    edges = np.unique(np.rint(10 ** (np.arange(n_bins + 1) / BINS_PER_DECADE))) - 0.5
    counts = np.histogram(ticks, edges)[0]
    centres, widths = np.sqrt(edges[1:] * edges[:-1]), np.diff(np.log10(edges))
    return centres[counts > 0], (counts / widths)[counts > 0]
