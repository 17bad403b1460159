"""Excel workbooks, through openpyxl. Each sheet with a table is a series."""

from __future__ import annotations

import io
import re
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from sdmc._support.errors import InputError
from sdmc._support.extras import require
from sdmc.io.contents import Series
from sdmc.io.limits import check_archive, check_samples
from sdmc.io.tables.grouping import table_series
from sdmc.io.tables.signals import table_signals
from sdmc.io.text.layout import NoTableError
from sdmc.io.text.parsing import parse_table


def read_xlsx(path: Path) -> list[Series]:
    check_archive(path)
    openpyxl = require("openpyxl", "formats", "Reading Excel workbooks")
    found = []
    with (
        path.open("rb") as stream,
        closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as workbook,
    ):
        for sheet in workbook.worksheets:
            text = _as_text(sheet)
            # A lone column may hold whole lines of a text table, pasted in.
            delimiter = "\t" if re.search(r"\S\t+\S", text) else None
            with suppress(NoTableError):
                if signals := table_signals(parse_table(io.StringIO(text), delimiter=delimiter)):
                    found.append(table_series(signals, sheet.title))
    if not found:
        raise InputError("None of its sheets holds a table with a signal in plain numbers.")
    return found


def _as_text(sheet: Any) -> str:
    """The sheet with tabs between its cells, so that the rules for text tables apply to it."""
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    text, n_cells = io.StringIO(), 0
    for row in sheet.iter_rows(values_only=True):
        n_cells += len(row)
        check_samples(n_cells, "A sheet has at least")
        text.write("\t".join(map(_cell_text, row)))
        text.write("\n")
    return text.getvalue()


def _cell_text(cell: object) -> str:
    text = "" if cell is None else " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
