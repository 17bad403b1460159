"""Where a text table begins, and how wide it is."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from sdmc.errors import InputError
from sdmc.io.text.dialect import Dialect, detect_dialect, is_comment, resembles_number
from sdmc.io.text.header import Label, find_labels


class NoTableError(InputError):
    """The text holds no rows of numbers."""


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    preamble: list[str]  # the lines above the first row of numbers
    labels: list[Label]
    width: int


def detect_layout(lines: list[str]) -> Layout:
    """Judge a table by its first lines."""
    dialect = detect_dialect(lines)
    filled = [n for n, line in enumerate(lines) if line.strip(" \t,;") and not is_comment(line)]
    body: list[list[str]] = []
    for n in reversed(filled):
        if any(map(dialect.is_number, cells := dialect.split(lines[n]))):
            body.append(cells)
        if len(body) == 25:
            break
    counts = Counter(i for cells in body for i, cell in enumerate(cells) if dialect.is_number(cell))
    numeric = sorted(i for i, count in counts.items() if 2 * count >= len(body))

    for n, following in zip(filled, [*filled[1:], None], strict=False):
        cells = dialect.split(lines[n])
        after = None if following is None else dialect.split(lines[following])
        if _is_data(cells, numeric, dialect) and not _is_numeric_heading(cells, after, dialect):
            usual = Counter(map(len, body)).most_common(1)[0][0]
            last = max(numeric[-1], *(i for i, cell in enumerate(cells) if cell))
            labels = find_labels(lines[:n], dialect, last + 1)
            return Layout(dialect, lines[:n], labels, max(usual, len(cells), len(labels)))
    example = f" Its line {filled[-1] + 1} reads {lines[filled[-1]][:60]!r}." if filled else ""
    raise NoTableError(
        f"It holds no table of numbers.{example} Save one row for each sample, in plain numbers."
    )


def _is_data(cells: list[str], numeric: list[int], dialect: Dialect) -> bool:
    """A malformed number still makes a row of data, so that it is reported and not skipped."""
    expected = [cells[i] for i in numeric if i < len(cells)]
    if len(expected) < min(2, len(numeric)) or not any(expected):
        return False
    if all(dialect.value(cell) is not None for cell in expected):
        return True
    if len(expected) == 1:
        return resembles_number(expected[0]) and not re.search(r"[^\W\d]", expected[0])
    return any(map(dialect.is_number, expected)) and all(
        dialect.value(cell) is not None or re.search(r"\d", cell) for cell in expected
    )


def _is_numeric_heading(cells: list[str], after: list[str] | None, dialect: Dialect) -> bool:
    """Whether whole numbers are a title above a header, or the 0, 1, 2 that pandas writes."""
    filled = [cell for cell in cells if cell]
    if after is None or not all(cell.isdigit() for cell in filled):
        return False
    if all(dialect.value(cell) is None for cell in after if cell) and any(after):
        return True
    counts_columns = len(cells) > 1 and filled == [str(i) for i in range(len(filled))]
    if not counts_columns or all(cell.lstrip("-").isdigit() for cell in after):
        return False
    return cells[0] == "" or dialect.value(after[0]) == 0
