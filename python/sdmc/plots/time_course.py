"""The trace with its idealised path."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sdmc._support.arrays import Booleans, Floats, Integers, Samples
from sdmc._support.errors import InputError
from sdmc.analysis.idealisation import GAP, events_by_sweep, paths_with_gaps
from sdmc.analysis.result import Analysis
from sdmc.data.recording import Recording
from sdmc.data.samples import has_samples
from sdmc.data.stretches import first_positions, runs
from sdmc.data.sweeps import as_sweeps, sampling_interval
from sdmc.io.options import WindowLike, parse_window
from sdmc.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = 2000  # finer than a printed figure resolves
MOST_EVENTS_OVERLAID = 200  # a path with more would hide the samples, so it goes below them
MOST_BOUNDARIES = 30  # between sweeps; more lines would hatch the trace over
CLOSE_UP_EVENTS = 30
NARROW_INCHES = 4  # a figure that is no wider takes a quarter of the columns and events
_SAMPLES: dict[str, Any] = {"color": style.GREY, "linewidth": 0.5}


@dataclass(frozen=True, eq=False)
class _TimeAxis:
    """The part of a recording that is drawn, in columns."""

    recording: Recording
    span: slice
    columns: Integers  # where each begins, counted from the start of the span
    is_narrow: bool

    @classmethod
    def of(cls, recording: Recording, window: WindowLike, ax: Axes) -> _TimeAxis:
        span = _span(recording, window)
        is_narrow = bool(ax.figure.bbox.width <= NARROW_INCHES * ax.figure.dpi)
        length, n = span.stop - span.start, COLUMNS // 4 if is_narrow else COLUMNS
        columns = np.arange(length) if length <= 3 * COLUMNS else np.arange(n) * length // n
        return cls(recording, span, columns, is_narrow)

    @property
    def edges(self) -> Floats:
        """Of the columns, in seconds."""
        return _time(self.recording, np.append(self.span.start + self.columns, self.span.stop))

    def part_of(self, sweeps: Sequence[Samples]) -> Samples:
        return (sweeps[0] if len(sweeps) == 1 else np.concatenate(sweeps))[self.span]

    def label(self, ax: Axes) -> None:
        sweeps, span = self.recording.sweeps, self.span
        boundaries = [p for p in first_positions(sweeps) if span.start < p < span.stop]
        if 0 < len(boundaries) <= MOST_BOUNDARIES:
            ax.vlines(
                _time(self.recording, np.array(boundaries)), 0, 1, color=style.DARK, linewidth=0.6,
                transform=ax.get_xaxis_transform(), linestyle=":", label="New sweep",
            )  # fmt: skip
        ax.set_xlim(*self.edges[[0, -1]])
        ax.ticklabel_format(axis="x", useOffset=False)
        if self.is_narrow:
            ax.locator_params(axis="x", nbins=4)
        ax.set_xlabel("Time (s)" if len(sweeps) == 1 else "Time, sweeps laid end to end (s)")


def trace(
    result: Analysis | Recording,
    ax: Axes | None = None,
    *,
    window: WindowLike = None,
    raw: bool = False,
) -> Axes:
    """The corrected samples and the idealised path, with the sweeps laid end to end.

    A long trace is drawn as its range in each of 2000 columns, so that one sample stays visible.

    Args:
        result: What `sdmc.analyze` returned, or a `Recording`, which is drawn as it is.
        ax: The axes to draw on. By default, those of a new figure.
        window: (start, end) in the seconds of the time axis.
        raw: Draw a result's samples as recorded, with the fitted baseline.
    """
    if isinstance(result, Recording):
        recording = replace(result, sweeps=as_sweeps(result), dt=sampling_interval(result, None))
        ax = style.plain_axes(ax)
        axis = _TimeAxis.of(recording, window, ax)
        _draw(ax, axis, axis.part_of(recording.sweeps), label="Current", **_SAMPLES)
    else:
        ax = style.prepared(result, ax)
        axis = _TimeAxis.of(result.recording, window, ax)
        _draw_result(ax, axis, result, raw)
    axis.label(ax)
    ax.set_ylabel(style.current_label(axis.recording), **style.VERBATIM)
    if len(ax.get_legend_handles_labels()[0]) > isinstance(result, Recording):
        style.legend_above(ax, columns=4)
    return ax


def voltage(recording: Recording, ax: Axes) -> Axes:
    """The voltage signal, on the time axis of `trace`."""
    axis = _TimeAxis.of(recording, None, style.plain_axes(ax))
    _draw(ax, axis, axis.part_of(recording.voltage), color=style.DARK, linewidth=0.5)
    axis.label(ax)
    low, high = ax.get_ylim()
    ax.set(ylabel="Voltage (mV)", ylim=(low - 5, high + 5))  # or a steady one looks like noise
    return ax


def _draw_result(ax: Axes, axis: _TimeAxis, result: Analysis, raw: bool) -> None:
    path, lowest = axis.part_of(paths_with_gaps(result)), None
    if has_samples(result.recording):
        samples = axis.part_of(result.recording.sweeps if raw else result.corrected())
        lowest = _draw(ax, axis, samples, label="As recorded" if raw else "Current", **_SAMPLES)
        if raw:
            _fit_height(ax, samples[path != GAP])
    if result.fit and raw:
        # A stimulus's transient is briefer than a column, so it is taken at every sample.
        at = np.arange(len(path)) if result.correction.response else axis.columns
        movement = result.correction.baseline(axis.span.start + at * 1.0)
        baseline = np.where(path[at] == GAP, np.nan, result.fit.model.baseline + movement)
        _draw(ax, axis, baseline, color=style.BLUE, linewidth=1.2, label="Fitted baseline")
    elif result.fit:
        _draw_path(ax, axis, path, result.fit.model.means, lowest)
    _mark_gaps(ax, axis.edges, np.logical_or.reduceat(path == GAP, axis.columns))


def close_up(result: Analysis, ax: Axes | None = None) -> Axes:
    """The events around the middle one, which is chosen by position so as not to flatter."""
    by_sweep = zip(first_positions(result.paths), events_by_sweep(result), strict=True)
    starts = np.concatenate([offset + events.first for offset, events in by_sweep])
    edges = np.append(starts, result.recording.n_samples)
    first = max(0, (len(starts) - CLOSE_UP_EVENTS) // 2)
    start, end = _time(result.recording, edges[[first, min(first + CLOSE_UP_EVENTS, len(starts))]])
    return trace(result, ax, window=(max(start, 0.0), end) if end > 0 else None)


def _time(recording: Recording, positions: Integers) -> Floats:
    is_single = len(recording.sweeps) == 1 and recording.start_times
    origin = recording.start_times[0] if is_single else 0.0
    return np.asarray(origin + recording.dt * positions, dtype=float)


def _span(recording: Recording, window: WindowLike) -> slice:
    start, end = _time(recording, np.array([0, recording.n_samples]))
    seconds = np.array(parse_window(window) or (start, end))
    first, stop = np.rint((seconds - start) / recording.dt).clip(0, recording.n_samples).astype(int)
    if first == stop:
        raise InputError(f"window holds no sample. The trace runs from {start:g} to {end:g} s.")
    return slice(int(first), int(stop))


def _draw(ax: Axes, axis: _TimeAxis, values: Samples, **look: Any) -> float | None:
    """Draw each column's range, and return the lowest value. NaN is left blank."""
    times, columns = axis.edges[:-1], axis.columns
    if len(columns) == len(values):
        low = values
        ax.plot(times, values, **look)
    else:
        low, high = np.fmin.reduceat(values, columns), np.fmax.reduceat(values, columns)
        # With the first value of the next column, each range touches its neighbour.
        following = np.where(np.isnan(low), np.nan, values[np.append(columns[1:], -1)])
        low, high = np.fmin(low, following), np.fmax(high, following)
        look.pop("drawstyle", None)
        ax.fill_between(times, low, high, step="post", **look)
    return None if np.isnan(low).all() else float(np.nanmin(low))


def _draw_path(
    ax: Axes, axis: _TimeAxis, path: Integers, means: Floats, lowest: float | None
) -> None:
    levels, width, most_ticks = means, 0.9, 8
    most_events = MOST_EVENTS_OVERLAID // 4 if axis.is_narrow else MOST_EVENTS_OVERLAID
    if lowest is not None and np.count_nonzero(path[1:] != path[:-1]) > most_events:
        shrunk = 0.6 * (means - means.max())
        levels, width, most_ticks = lowest + shrunk + 0.12 * shrunk.min(), 0.3, 4
        ticks = style.matplotlib("ticker").MaxNLocator(4, steps=[1, 2, 5, 10])
        top = ax.dataLim.y1
        ax.set_yticks([y for y in ticks.tick_values(lowest, top) if lowest <= y <= top])
    values = np.append(levels, np.nan)[path]  # GAP picks the last
    look = {"color": style.RED, "linewidth": width, "drawstyle": "steps-mid", "zorder": 3}
    _draw(ax, axis, values, label="Idealised", **look)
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
