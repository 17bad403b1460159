"""Parsing the rows of a text table: in bulk where they are clean, cell by cell where not."""

from __future__ import annotations

import math
import re
from array import array
from collections import Counter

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
        self._dialect, self._width = layout.dialect, layout.width
        self._opens_with_number = layout.opens_with_number
        self._first_line = self._line = first_line
        self._last_row_line = first_line - 1
        self._numbers = array("d")  # grows in place, where joining arrays would need twice the room

    def __len__(self) -> int:
        return len(self._numbers) // self._width

    def values(self) -> Floats:
        return np.frombuffer(self._numbers).reshape(-1, self._width)

    def count_blank_lines(self) -> int:
        """The blank lines above the last row."""
        n_remarks = sum(row < len(self) for row, _, _ in self.remarks)
        return self._last_row_line - self._first_line + 1 - len(self) - n_remarks

    def add(self, block: str) -> None:
        """Add whole lines."""
        block = block.removesuffix("\n")
        filled = block.rstrip(" \t\n" + (self._dialect.delimiter or ""))
        values = self._parse_in_bulk(block) if filled else None
        if values is None:
            for line in block.split("\n"):
                self._add_line(line)
                self._line += 1
        else:
            self._numbers.frombytes(values.data.cast("B"))
            self._last_row_line = self._line + filled.count("\n")
            self._line = self._last_row_line + block.count("\n", len(filled)) + 1
        check_samples(len(self), "It has at least")

    def _parse_in_bulk(self, block: str) -> Floats | None:
        """The rows, if NumPy can read them as they are or with NaN in their empty cells."""
        delimiter = self._dialect.delimiter
        if delimiter == "," and self._dialect.decimal_comma:
            return None
        block = self._dialect.with_points(block)
        values = self._load(block.split("\n"))
        if values is None and delimiter:
            values = self._load(_with_nan(block, delimiter).split("\n"))
        return values

    def _load(self, lines: list[str]) -> Floats | None:
        delimiter = self._dialect.delimiter
        try:
            values = np.loadtxt(lines, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
        except ValueError:
            return None
        # NumPy joins lines at a stray quote.
        if len(values) != len(lines) and len(values) != len(lines) - lines.count(""):
            return None
        absent = self._width - values.shape[1]
        if absent > 0 and delimiter:
            return np.pad(values, ((0, 0), (0, absent)), constant_values=np.nan)
        return None if absent else values

    def _add_line(self, line: str) -> None:
        cells = self._dialect.split(line)
        is_empty_cell = self._width == 1 and line.strip() == '""'
        if not any(cells) and not is_empty_cell:
            return
        values = [self._dialect.value(cell) for cell in cells]
        if is_comment(line) or (None in values and self._is_text(cells, values)):
            self.remarks.append((len(self), self._line, line))
            return
        if len(cells) < self._width and not self._dialect.delimiter:
            cells = self._split_at_single_spaces(line)
            values = [self._dialect.value(cell) for cell in cells]
        if any(map(self._dialect.is_number, cells[self._width :])):
            raise self._wrong_width(line)
        row = [math.nan] * self._width
        for column, (cell, value) in enumerate(zip(cells[: self._width], values, strict=False)):
            if value is None:
                self.faults.setdefault(column, (self._line, cell))
                self.words[column] += not resembles_number(cell)
            else:
                row[column] = value
        self._numbers.extend(row)
        self._last_row_line = self._line

    def _is_text(self, cells: list[str], values: list[float | None]) -> bool:
        """Whether a line is a remark, even one with numbers such as "Sweep 2" or "Mean, 1.5"."""
        opens_with_word = values[0] is None and not re.search(r"\d", cells[0])
        return (opens_with_word and self._opens_with_number) or not any(
            map(resembles_number, cells)
        )

    def _split_at_single_spaces(self, line: str) -> list[str]:
        """Between runs of spaces there is no telling which cell of a short row is the empty one."""
        cells = line.split(" ")
        if len(cells) != self._width or not cells[0]:
            raise self._wrong_width(line)
        return cells

    def _wrong_width(self, line: str) -> InputError:
        return InputError(
            f"Line {self._line} has {len(self._dialect.split(line))} cell(s) where the table has "
            f"{self._width}: {line[:60]!r}. The file may be truncated or damaged. "
            "Correct or remove the line."
        )


def _with_nan(block: str, delimiter: str) -> str:
    """Drop the blank lines, and write NaN in the empty cells of the rest."""
    text = "\n".join(["", *(line for line in block.split("\n") if line.strip(" " + delimiter)), ""])
    # Replacements do not overlap, so a run of empty cells takes two passes.
    for before, after in [("\n", delimiter), (delimiter, "\n"), *2 * [(delimiter, delimiter)]]:
        text = text.replace(before + after, f"{before}nan{after}")
    return text[1:-1]
