"""From a stream of delimited text to a table."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TextIO

import numpy as np

from sdmc.arrays import Floats
from sdmc.errors import InputError
from sdmc.io.tables.labels import SWEEP_WORDS
from sdmc.io.tables.table import Column, Table, is_sideways
from sdmc.io.text.dialect import is_comment
from sdmc.io.text.header import stated_interval
from sdmc.io.text.layout import Layout, detect_layout
from sdmc.io.text.rows import Rows
from sdmc.io.units import CURRENTS

_BLOCK = 1 << 17  # characters: small, so that one odd line slows few others
_LONGEST_LINE = 1 << 25
_SWEEP_TITLE = re.compile(rf"\W*({SWEEP_WORDS})[\W_]*\d+\W*$", re.IGNORECASE)


def parse_table(stream: TextIO, first_line: int = 1) -> Table:
    """Parse the rest of the stream, whose next line has the number `first_line` in its file."""
    blocks = _blocks(stream)
    tail = next(blocks, "")
    lines = tail.split("\n")
    layout = detect_layout(lines)
    rows = Rows(layout, first_line + len(layout.preamble))
    rows.add("\n".join(lines[len(layout.preamble) :]))
    for tail in blocks:
        rows.add(tail)
    _check_ending(tail, layout)

    breaks, notes = _interpret_remarks(rows, layout)
    if blanks := sum(row < len(rows) for row in rows.blank_rows):
        notes.append(f"Skipped {blanks} blank line(s) among the rows.")
    values, dt = rows.values(), stated_interval(layout.preamble)
    if is_sideways(*values.shape) and not rows.faults and not layout.labels:
        return Table([Column(*row) for row in enumerate(values, 1)], "row", dt=dt)
    columns = [_column(i, values[:, i], rows, layout) for i in range(layout.width)]
    return Table([c for c in columns if c], breaks=breaks, dt=dt, notes=tuple(notes))


def _blocks(stream: TextIO) -> Iterator[str]:
    while block := stream.read(_BLOCK):
        rest = stream.readline(_LONGEST_LINE)
        if len(rest) == _LONGEST_LINE:
            raise InputError(
                f"It has a line past the limit of {_LONGEST_LINE:,} characters. "
                "Save one row for each sample."
            )
        yield block + rest


def _check_ending(tail: str, layout: Layout) -> None:
    *above, last = tail.rsplit("\n", 2)
    cells = layout.dialect.split(last)
    width = len(layout.dialect.split(above[-1])) if above else layout.width
    if "\0" in last or (any(map(layout.dialect.is_number, cells)) and len(cells) < width):
        raise InputError(
            f"It ends in the middle of a row, {last[:40]!r}, so it seems truncated. "
            "Copy it again, or remove that line."
        )


def _interpret_remarks(rows: Rows, layout: Layout) -> tuple[tuple[int, ...], list[str]]:
    """The rows at which lines of text announce a new sweep, and notes on other text."""
    heading = {line.strip() for line in layout.preamble}
    breaks: set[int] = set()
    notes: list[str] = []
    for row, number, line in rows.remarks:
        if _SWEEP_TITLE.match(line) or line.strip() in heading:
            breaks.add(row)
        elif is_comment(line):
            continue
        elif row == len(rows):
            notes = notes or [f"Ignored the text below the table, from line {number}."]
        else:
            raise InputError(
                f"Line {number} holds text among the numbers: {line[:60]!r}. "
                "Remove it, or write NaN to mark a gap."
            )
    return tuple(sorted(breaks - {0, len(rows)})), notes


def _column(index: int, values: Floats, rows: Rows, layout: Layout) -> Column | None:
    """The column, unless it is empty or holds words and is not headed as a current."""
    name, unit = layout.labels[index] if index < len(layout.labels) else ("", "")
    known = np.isfinite(values)
    n_known = np.count_nonzero(known)
    is_unused = rows.words[index] > n_known or (n_known == 0 and index not in rows.faults)
    if is_unused and unit not in CURRENTS:
        return None
    fault = ""
    if index in rows.faults:
        line, cell = rows.faults[index]
        fault = (
            f"Line {line}, column {index + 1} holds {cell[:40]!r}, which is not a plain number. "
            "Correct it, or leave the cell empty."
        )
    notes: tuple[str, ...] = ()
    if n_known < len(values):
        values[~known] = np.nan
        notes = (f"Column {index + 1} has {len(values) - n_known} cell(s) without a finite value.",)
    return Column(index + 1, values, name, unit, fault, notes)
