"""The trace with its idealised path."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sdmc._support.arrays import Booleans, Floats, Integers, Samples
from sdmc._support.errors import InputError
from sdmc.analysis.idealisation import GAP, events_by_sweep, paths_with_gaps, start_times
from sdmc.analysis.result import Analysis
from sdmc.data.samples import has_samples
from sdmc.data.stretches import first_positions, runs
from sdmc.io.options import WindowLike, parse_window
from sdmc.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = 2000  # finer than a printed figure resolves
MOST_EVENTS_OVERLAID = 200  # a path with more would hide the samples, so it goes below them
CLOSE_UP_EVENTS = 30


def trace(
    result: Analysis, ax: Axes | None = None, *, window: WindowLike = None, raw: bool = False
) -> Axes:
    """The corrected samples and the idealised path, with the sweeps laid end to end.

    `window` is (start, end) in the seconds of the time axis. With `raw`, the samples are drawn as
    recorded, with the fitted baseline. A long trace is drawn as its range in each of 2000 columns,
    so that an event of one sample stays visible.
    """
    ax = style.prepared(result, ax)
    span = _span(result, window)
    length = span.stop - span.start
    columns = np.arange(length) if length <= 3 * COLUMNS else np.arange(COLUMNS) * length // COLUMNS
    times = _time(result, span.start + columns)
    path = np.concatenate(paths_with_gaps(result))[span]

    lowest = None
    if has_samples(result.recording):
        sweeps = result.recording.sweeps if raw else result.corrected()
        samples = (sweeps[0] if len(sweeps) == 1 else np.concatenate(sweeps))[span]
        label = "As recorded" if raw else "Current"
        lowest = _draw(ax, times, samples, columns, color=style.GREY, linewidth=0.5, label=label)
        if raw:
            _fit_height(ax, samples[path != GAP])
    if result.fit and raw:
        baseline = result.fit.model.baseline + result.correction.baseline(
            span.start + columns * 1.0
        )
        ax.plot(times, baseline, color=style.BLUE, linewidth=1.2, label="Fitted baseline")
    elif result.fit:
        _draw_path(ax, times, path, columns, result.fit.model.means, lowest)

    limits = _time(result, np.array([span.start, span.stop]))
    _mark_gaps(ax, np.append(times, limits[1]), np.logical_or.reduceat(path == GAP, columns))
    boundaries = [p for p in first_positions(result.paths) if span.start < p < span.stop]
    if boundaries:
        ax.vlines(
            _time(result, np.array(boundaries)), 0, 1, transform=ax.get_xaxis_transform(),
            color=style.DARK, linewidth=0.6, linestyle=":", label="New sweep",
        )  # fmt: skip
    ax.set_xlim(*limits)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.set_xlabel("Time (s)" if len(result.paths) == 1 else "Time, sweeps laid end to end (s)")
    ax.set_ylabel(style.current_label(result), **style.VERBATIM)
    if ax.get_legend_handles_labels()[0]:
        style.legend_above(ax, columns=4)
    return ax


def close_up(result: Analysis, ax: Axes | None = None) -> Axes:
    """The events around the middle one, which is chosen by position so as not to flatter."""
    by_sweep = zip(first_positions(result.paths), events_by_sweep(result), strict=True)
    starts = np.concatenate([offset + events.first for offset, events in by_sweep])
    edges = np.append(starts, result.recording.n_samples)
    first = max(0, (len(starts) - CLOSE_UP_EVENTS) // 2)
    start, end = _time(result, edges[[first, min(first + CLOSE_UP_EVENTS, len(starts))]])
    return trace(result, ax, window=(max(start, 0.0), end) if end > 0 else None)


def _time(result: Analysis, positions: Integers) -> Floats:
    origin = start_times(result)[0] if len(result.paths) == 1 else 0.0
    return np.asarray(origin + result.dt * positions, dtype=float)


def _span(result: Analysis, window: WindowLike) -> slice:
    n_samples = result.recording.n_samples
    start, end = _time(result, np.array([0, n_samples]))
    seconds = np.array(parse_window(window) or (start, end))
    first, stop = np.rint((seconds - start) / result.dt).clip(0, n_samples).astype(int)
    if first == stop:
        raise InputError(f"window holds no sample. The trace runs from {start:g} to {end:g} s.")
    return slice(int(first), int(stop))


def _draw(ax: Axes, times: Floats, values: Samples, columns: Integers, **look: Any) -> float | None:
    """Draw each column's range, and return the lowest value. NaN is left blank."""
    low, high = np.fmin.reduceat(values, columns), np.fmax.reduceat(values, columns)
    if len(columns) == len(values):
        ax.plot(times, values, **look)
    else:
        # With the first value of the next column, each range touches its neighbour.
        following = np.where(np.isnan(low), np.nan, values[np.append(columns[1:], -1)])
        low, high = np.fmin(low, following), np.fmax(high, following)
        look.pop("drawstyle", None)
        ax.fill_between(times, low, high, step="post", **look)
    return None if np.isnan(low).all() else float(np.nanmin(low))


def _draw_path(
    ax: Axes, times: Floats, path: Integers, columns: Integers, means: Floats, lowest: float | None
) -> None:
    levels, width, most_ticks = means, 0.9, 8
    if lowest is not None and np.count_nonzero(path[1:] != path[:-1]) > MOST_EVENTS_OVERLAID:
        shrunk = 0.6 * (means - means.max())
        levels, width, most_ticks = lowest + shrunk + 0.12 * shrunk.min(), 0.3, 4
        ticks = style.matplotlib("ticker").MaxNLocator(4, steps=[1, 2, 5, 10])
        top = ax.dataLim.y1
        ax.set_yticks([y for y in ticks.tick_values(lowest, top) if lowest <= y <= top])
    values = np.append(levels, np.nan)[path]  # GAP picks the last
    look = {"color": style.RED, "linewidth": width, "drawstyle": "steps-mid", "zorder": 3}
    _draw(ax, times, values, columns, label="Idealised", **look)
    counts = ax.secondary_yaxis("right")
    shown = np.arange(len(levels))[:: 1 + (len(levels) - 1) // most_ticks]
    counts.set_ticks(levels[shown], list(map(str, shown)))
    counts.set_ylabel("Open channels", color=style.RED)
    counts.tick_params(colors=style.RED)
    counts.spines["right"].set_visible(False)


def _fit_height(ax: Axes, kept: Samples) -> None:
    """Let the artefacts run off the axes, where they would squash the rest."""
    if len(kept) and (low := float(kept.min())) < (high := float(kept.max())):
        ax.set_ylim(low - 0.08 * (high - low), high + 0.08 * (high - low))


def _mark_gaps(ax: Axes, edges: Floats, has_gap: Booleans) -> None:
    if has_gap.any():
        ax.broken_barh(
            [(edges[first], edges[stop] - edges[first]) for first, stop in runs(has_gap)], (0, 1),
            transform=ax.get_xaxis_transform(), color=style.SKY, alpha=0.3, linewidth=0.8,
            zorder=0, label="Gap",
        )  # fmt: skip
