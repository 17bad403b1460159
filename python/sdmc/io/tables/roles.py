"""Which columns of a table are time, row numbers and sweep numbers."""

from __future__ import annotations

import math

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.io.tables.labels import names_counter, names_sweep_number, names_time
from sdmc.io.tables.table import Column
from sdmc.io.units import CURRENTS, OTHERS, SECONDS

_ROWS_INSPECTED = 10_000


def time_columns(columns: list[Column]) -> list[Column]:
    """The columns headed as time; failing those, one that rises as time does."""
    rising = [column for column in columns if _rises(column)]
    named = [c for c in rising if names_time(c.name) or c.unit in SECONDS]
    named = named or [column for column in columns if names_time(column.name)]
    if named or len(columns) == 1:
        return named
    # Under another heading, a rising column that is not the first may be a voltage ramp.
    first = next((c for c in columns if not is_row_number(c) and not counts_in_steps(c)), None)
    possible = [
        column
        for column in rising
        if (column is first or not column.name)
        and column.unit not in (*CURRENTS, *OTHERS)
        and not names_counter(column.name)
        and not counts_in_steps(column)
    ]
    if measured := [column for column in possible if not is_row_number(column)]:
        return [column for column in rising if _repeats(column, measured[0])]
    has_header = any(column.name or column.unit for column in columns)
    return [] if has_header else [column for column in possible if column is columns[0]]


def is_row_number(column: Column) -> bool:
    values = _head(column)
    steps = np.diff(values)
    return len(steps) > 1 and _is_whole(values) and bool(np.mean(steps == 1) > 0.9)


def is_sweep_number(column: Column) -> bool:
    return names_sweep_number(column.name) and not column.unit and counts_in_steps(column)


def _repeats(column: Column, time: Column) -> bool:
    """Whether it rises by the same steps, as the time column of another sweep does."""
    own, theirs = np.diff(_head(column)), np.diff(_head(time))
    return math.isclose(np.median(own), np.median(theirs), rel_tol=1e-3)


def counts_in_steps(column: Column) -> bool:
    """Whether it holds whole numbers that mostly repeat, as sweep numbers and open counts do."""
    values = _head(column)
    return len(values) > 1 and _is_whole(values) and bool(np.mean(np.diff(values) == 0) > 0.5)


def _rises(column: Column) -> bool:
    steps = np.diff(_head(column))
    ups, downs = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if ups <= 3 * downs:
        return False
    # A smooth current may rise for long, but not by equal steps.
    upward = steps[steps > 0]
    ratios = upward / np.quantile(upward, 0.5, method="lower")
    is_even = np.mean((ratios > 0.45) & (ratios < 2.2)) > 0.75
    return bool(is_even or (downs == 0 and ups == len(steps) > 10))


def _head(column: Column) -> Floats:
    values: Floats = np.asarray(column.values[:_ROWS_INSPECTED], dtype=float)
    return values[np.isfinite(values)]


def _is_whole(values: Floats) -> bool:
    return bool(np.all(values == np.round(values)))
