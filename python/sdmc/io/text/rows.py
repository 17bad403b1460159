"""Parsing the rows of a text table: in bulk where they are clean, cell by cell where not."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from contextlib import suppress

import numpy as np

from sdmc.arrays import Floats
from sdmc.errors import InputError
from sdmc.io.limits import check_samples
from sdmc.io.text.dialect import is_comment, resembles_number
from sdmc.io.text.layout import Layout


class Rows:
    """Collects the numbers in successive blocks of lines, and a record of all else in them."""

    def __init__(self, layout: Layout, first_line: int) -> None:
        self.faults: dict[int, tuple[int, str]] = {}  # by column: the first bad line and cell
        self.words: Counter[int] = Counter()  # by column: cells that are nothing like a number
        self.remarks: list[tuple[int, int, str]] = []  # lines of text: next row, line number, text
        self.blank_rows: list[int] = []  # the row after each blank line
        self._dialect, self._width = layout.dialect, layout.width
        self._line = first_line
        self._numbers = array("d")  # grows in place, where joining arrays would need twice the room

    def __len__(self) -> int:
        return len(self._numbers) // self._width

    def values(self) -> Floats:
        return np.frombuffer(self._numbers).reshape(-1, self._width)

    def add(self, block: str) -> None:
        """Add whole lines."""
        block = block.removesuffix("\n")
        clean = self._parse_in_bulk(block)
        if clean is None:
            for line in block.split("\n"):
                self._add_line(line)
                self._line += 1
        else:
            self._numbers.frombytes(clean.data.cast("B"))
            self._line += len(clean)
        check_samples(len(self), "It has at least")

    def _parse_in_bulk(self, block: str) -> Floats | None:
        delimiter = self._dialect.delimiter
        if not block or block.isspace() or (delimiter == "," and self._dialect.decimal_comma):
            return None
        if delimiter and block.endswith(delimiter):
            block = block[:-1].replace(delimiter + "\n", "\n")
        lines = self._dialect.with_points(block).split("\n")
        with suppress(ValueError):
            values = np.loadtxt(lines, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
            absent = self._width - values.shape[1]
            if len(values) == len(lines) and absent == 0:
                return values
            if len(values) == len(lines) and absent > 0 and delimiter:
                return np.pad(values, ((0, 0), (0, absent)), constant_values=np.nan)
        return None

    def _add_line(self, line: str) -> None:
        cells = self._dialect.split(line)
        is_empty_cell = self._width == 1 and line.strip() == '""'
        if not any(cells) and not is_empty_cell:
            self.blank_rows.append(len(self))
            return
        values = [self._dialect.value(cell) for cell in cells]
        if is_comment(line) or (None in values and not any(map(resembles_number, cells))):
            self.remarks.append((len(self), self._line, line))
            return
        too_long = any(map(self._dialect.is_number, cells[self._width :]))
        # Between spaces there is no telling which cell of a short row is the empty one.
        if too_long or (len(cells) < self._width and not self._dialect.delimiter):
            raise InputError(
                f"Line {self._line} has {len(cells)} cell(s) where the table has {self._width}: "
                f"{line[:60]!r}. The file may be truncated or damaged. Correct or remove the line."
            )
        row = [math.nan] * self._width
        for column, (cell, value) in enumerate(zip(cells[: self._width], values, strict=False)):
            if value is None:
                self.faults.setdefault(column, (self._line, cell))
                self.words[column] += not resembles_number(cell)
            else:
                row[column] = value
        self._numbers.extend(row)
