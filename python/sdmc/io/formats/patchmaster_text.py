"""Patchmaster's text export: a table for each sweep, under lines that name series and sweep."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from sdmc.io.contents import Series, Signal, joined, occurrences
from sdmc.io.tables.signals import table_signals
from sdmc.io.text.decoding import open_text
from sdmc.io.text.parsing import parse_table

_SWEEP = re.compile(r"Sweep_(\d+_\d+)_\d+(?:[\s,;]+(\d+\.\d+(?:E[+-]\d+)?))?")


def read_export(path: Path) -> list[Series]:
    found: dict[str, dict[tuple[tuple[str, str], int], list[Signal]]] = {}
    origins: dict[str, float] = {}
    with open_text(path) as stream:
        for title, line_number, text in _sweep_tables(stream):
            name, clock = f"Series_{title[1]}", float(title[2] or 0)
            start = clock - origins.setdefault(name, clock)
            signals = found.setdefault(name, {})
            columns = table_signals(parse_table(io.StringIO(text), line_number))
            # Two amplifiers may head their columns alike.
            keys = occurrences((column.name, column.unit) for column in columns)
            for key, column in zip(keys, columns, strict=True):
                sweeps = [replace(sweep, start=sweep.start + start) for sweep in column.sweeps]
                signals.setdefault(key, []).append(replace(column, kind="signal", sweeps=sweeps))
    return [
        Series([replace(joined(own), number=n) for n, own in enumerate(signals.values(), 1)], name)
        for name, signals in found.items()
    ]


def _sweep_tables(stream: TextIO) -> Iterator[tuple[re.Match[str], int, str]]:
    """Each sweep's title, the number of the line below it, and its table."""
    title, first, table = None, 0, io.StringIO()
    for number, line in enumerate(stream, 1):
        if match := _SWEEP.match(line):
            if title:
                yield title, first, table.getvalue()
            title, first, table = match, number + 1, io.StringIO()
        elif not line.startswith("Series_"):
            table.write(line)
    if title:
        yield title, first, table.getvalue()
