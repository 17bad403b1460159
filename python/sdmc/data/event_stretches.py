"""Parts of an event list."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sdmc._support.errors import InputError
from sdmc.data.events import Events

Span = tuple[float, float]

SLIVER = 1e-9  # seconds. A cut that leaves less of a dwell fell on its edge.


def without(events: Events, stretches: Sequence[Span]) -> Events:
    """The `events` outside these `stretches` of the list's own clock.

    A segment whose start is not known counts from 0.
    """
    if not stretches:
        return events
    starts = events.start_times or (None,) * len(events.durations)
    spans = [
        [(first - (start or 0.0), last - (start or 0.0)) for first, last in _between(stretches)]
        for start in starts
    ]
    return cut(events, spans)


def cut(events: Events, spans: Sequence[Sequence[Span]]) -> Events:
    """The `spans` of each segment of the `events`, in seconds from its start, as segments."""
    durations, levels, amplitudes, starts = [], [], [], []
    for number, wanted in enumerate(spans):
        edges = np.append(0.0, np.cumsum(events.durations[number]))
        start = events.start_times[number] if events.start_times else None
        for first, last in wanted:
            lengths = np.diff(edges.clip(first, last))
            if (inside := lengths > SLIVER).any():
                durations.append(lengths[inside])
                levels.append(events.levels[number][inside])
                amplitudes += [part[inside] for part in events.amplitudes[number : number + 1]]
                starts.append(None if start is None else start + max(first, 0.0))
    if not durations:
        raise InputError("No dwell is left. Check the window and the stretches to exclude.")
    return replace(
        events, durations=durations, levels=levels, amplitudes=amplitudes, start_times=tuple(starts)
    )


def _between(stretches: Sequence[Span]) -> Iterator[Span]:
    reached = -np.inf
    for first, last in sorted(stretches):
        if first > reached:
            yield reached, first
        reached = max(reached, last)
    if reached < np.inf:
        yield reached, np.inf
