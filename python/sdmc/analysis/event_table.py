"""The idealised path as a table with a row for each visit to a level."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sdmc._support.tables import Cell, Table
from sdmc.analysis.idealisation import events_by_sweep, start_times

if TYPE_CHECKING:
    from sdmc.analysis.result import Analysis

HEADERS = ("sweep", "start_s", "duration_s", "open_count", "censored", "mean_current", "unit")


def event_table(result: Analysis) -> Table:
    return Table("Events", HEADERS, list(event_rows(result)))


def event_rows(result: Analysis) -> Iterator[Sequence[Cell]]:
    sweeps = zip(events_by_sweep(result), start_times(result), result.corrected(), strict=True)
    for number, (events, start, samples) in enumerate(sweeps, 1):
        # Each sum runs on to the next event, so the gap between two must add nothing.
        unknown = np.isnan(samples[events.first])
        sums = np.add.reduceat(np.nan_to_num(samples, copy=False), events.first)
        columns = (
            start + events.first * result.dt,
            events.lengths * result.dt,
            events.levels,
            events.censored.astype(int),
            np.where(unknown, np.nan, sums / events.lengths),
        )
        for row in zip(*(column.tolist() for column in columns), strict=True):
            yield (number, *row, result.recording.unit)
