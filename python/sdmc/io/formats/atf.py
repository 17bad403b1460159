"""Axon Text Files: a counted header, then a table with a column for each signal and sweep."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

from sdmc._support.errors import InputError
from sdmc.io.contents import Series, Signal
from sdmc.io.tables.grouping import join_as_sweeps, table_series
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

    groups: dict[tuple[str, str], list[Signal]] = {}
    for column in columns:
        groups.setdefault((names[column.number - 2], column.unit), []).append(column)
    starts = [
        float(ms) / 1e3 for ms in re.findall(r"[\d.]+", _record(records, "SweepStartTimesMS"))
    ]
    signals = []
    for number, ((name, _), group) in enumerate(groups.items(), 1):
        signal = join_as_sweeps(group, name)
        sweeps = signal.sweeps
        if len(starts) == len(sweeps):
            sweeps = [replace(s, start=s.start + t) for s, t in zip(sweeps, starts, strict=True)]
        signals.append(replace(signal, number=number, kind="signal", sweeps=sweeps, parts=()))
    return [Series(signals)]


def _record(records: list[str], key: str) -> str:
    return next((line.partition("=")[2] for line in records if line.startswith(f'"{key}=')), "")
