"""CSV in which text stays text when a spreadsheet opens it."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

from sdmc._support.atomic import PathLike, writing_text
from sdmc._support.tables import Cell

# Where the decimal mark is a comma, spreadsheets start a new cell at a semicolon or tab too.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@])")


def write_csv(
    path: PathLike,
    headers: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    inputs: Iterable[PathLike] = (),
) -> None:
    table = io.StringIO(newline="")
    writer = csv.writer(table)
    writer.writerow(map(_cell, headers))
    writer.writerows(map(_cell, row) for row in rows)
    text = table.getvalue()
    with writing_text(path, inputs) as stream:
        # Excel takes a file for UTF-8 only by this mark. Plain ASCII needs none.
        stream.write("" if text.isascii() else "\ufeff")
        stream.write(text)


def _cell(value: Cell) -> Cell:
    if isinstance(value, str):
        return _FORMULA_START.sub("'", value.replace("\0", ""))
    if isinstance(value, float):
        return f"{value + 0.0:.12g}" if math.isfinite(value) else None  # + 0.0 turns -0 into 0
    return value
