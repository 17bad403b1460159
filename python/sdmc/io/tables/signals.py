"""The signals in a table: each measured column, placed in time."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sdmc.io.contents import Signal, Sweep
from sdmc.io.tables.labels import names_source, time_unit_within
from sdmc.io.tables.roles import is_row_number, is_sweep_number, time_columns
from sdmc.io.tables.table import Column, Sheet
from sdmc.io.tables.timeline import Timeline, UnevenTimeError, even_timeline, timeline_of
from sdmc.io.units import CURRENTS, SECONDS

_STATED = "the value stated in the file"


def table_signals(table: Sheet) -> list[Signal]:
    """One signal for each column that is not time or a counter."""
    times = time_columns(table.columns)
    time_numbers = {column.number for column in times}
    others = [column for column in table.columns if column.number not in time_numbers]
    breaks = set(table.breaks)
    measured = []
    for column in others:
        if len(others) > 1 and is_sweep_number(column):
            breaks.update((np.flatnonzero(np.abs(np.diff(column.values)) > 0) + 1).tolist())
        elif len(others) == 1 or column.unit in CURRENTS or not is_row_number(column):
            measured.append(column)

    untimed = (even_timeline(table.dt, sorted(breaks)), _STATED, "")
    clocks = {time.number: _read_clock(time, table, sorted(breaks)) for time in times}
    # Where time columns repeat, each serves the columns to its right, unless the times come last.
    times_follow = bool(measured and clocks) and measured[0].number < min(clocks)
    times_follow = times_follow and measured[-1].number < max(clocks)
    sources = [column for column in others if names_source(column.name) and not column.unit]
    signals = []
    for column in measured:
        if times_follow:
            clock = min(n for n in clocks if n > column.number)
        else:
            clock = max((n for n in clocks if n < column.number), default=min(clocks, default=0))
        timeline, rate_source, time_fault = clocks.get(clock, untimed)
        signals.append(
            Signal(
                column.number,
                column.name,
                column.unit,
                _of_one_source(timeline.sweeps(column.values), timeline, sources),
                kind=table.kind,
                rate_source=rate_source,
                notes=(*timeline.notes, *column.notes, *table.notes),
                fault=column.fault,
                time_fault=time_fault,
            )
        )
    return signals


def _of_one_source(sweeps: list[Sweep], timeline: Timeline, sources: list[Column]) -> list[Sweep]:
    """Set aside the sweeps that a column such as "channel" gives to another one than the first."""
    rows = sorted(timeline.starts)
    for source in sources if len(rows) > 1 else ():
        if all(np.ptp(part) == 0 for part in np.split(source.values, rows[1:])):
            tags = source.values[rows].astype(float)
            sweeps = [
                sweep if tag == tags[0] else replace(sweep, set_aside=f"of {source.name} {tag:g}")
                for sweep, tag in zip(sweeps, tags, strict=True)
            ]
    return sweeps


def _read_clock(time: Column, table: Sheet, breaks: list[int]) -> tuple[Timeline, str, str]:
    """The timeline, where its rate came from, and why there is none if so."""
    place = f"{table.kind} {time.number}"
    unit = time.unit or time_unit_within(time.name)
    if time.fault:
        return even_timeline(None, breaks), "", time.fault
    try:
        timeline = timeline_of(time.values, SECONDS.get(unit, 1.0), breaks)
    except UnevenTimeError as error:
        return even_timeline(table.dt, breaks), "", f"The times in {place} {error}."
    if unit in SECONDS:
        return timeline, f"the times in {place}, in {unit}", ""
    if unit:
        fault = f"The unit of the times in {place}, {unit!r}, is not s, ms or µs."
        return timeline.at_interval(None), "", fault
    if not (table.dt and timeline.dt):
        return timeline, f"the times in {place}, taken as seconds", ""
    if is_row_number(time) or any(
        math.isclose(timeline.dt * scale, table.dt, rel_tol=1e-3) for scale in SECONDS.values()
    ):
        return timeline.at_interval(table.dt), _STATED, ""
    fault = (
        f"It states an interval of {table.dt:g} s, but the times in {place} rise by "
        f"{timeline.dt:g}."
    )
    return timeline.at_interval(None), "", fault
