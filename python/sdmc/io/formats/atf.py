"""Axon Text Files: a counted header, then a table with a column for each signal and sweep."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

from sdmc._support.errors import InputError
from sdmc.io.contents import Series, Signal, occurrences
from sdmc.io.tables.grouping import join_as_sweeps, table_series
from sdmc.io.tables.labels import sweep_number
from sdmc.io.tables.signals import table_signals
from sdmc.io.text.decoding import open_text
from sdmc.io.text.parsing import parse_table


def read_atf(path: Path) -> list[Series]:
    with open_text(path) as stream:
        stream.readline()
        counts = re.match(r"\s*(\d+)[\s,]+(\d+)", stream.readline())
        if not counts:
            raise InputError(
                "Its second line lacks the two counts of an ATF file. Export it again."
            )
        records = [line.strip() for line in islice(stream, int(counts[1]))]
        table = parse_table(stream, first_line=len(records) + 3)
    columns = table_signals(table)
    names = re.findall(r'"([^"]*)"', _record(records, "Signals").removeprefix('"'))
    if not names or any(not 2 <= column.number <= len(names) + 1 for column in columns):
        return [table_series(columns)]

    # Two amplifiers may share a name, but each has its own column for every sweep.
    keys = [(names[c.number - 2], c.unit, sweep_number(c.name)) for c in columns]
    groups: dict[tuple[str, str, int], list[Signal]] = {}
    for ((name, unit, sweep), place), column in zip(occurrences(keys), columns, strict=True):
        groups.setdefault((name, unit, 0 if sweep is None else place), []).append(column)
    starts = [
        float(ms) / 1e3 for ms in re.findall(r"[\d.]+", _record(records, "SweepStartTimesMS"))
    ]
    signals = []
    for number, ((name, _, _), group) in enumerate(groups.items(), 1):
        signal = join_as_sweeps(group, name)
        sweeps = signal.sweeps
        if len(starts) == len(sweeps):
            sweeps = [replace(s, start=s.start + t) for s, t in zip(sweeps, starts, strict=True)]
        signals.append(replace(signal, number=number, kind="signal", sweeps=sweeps, parts=()))
    return [Series(signals)]


def _record(records: list[str], key: str) -> str:
    return next((line.partition("=")[2] for line in records if line.startswith(f'"{key}=')), "")
