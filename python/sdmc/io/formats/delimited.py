"""CSV and other delimited text."""

from __future__ import annotations

from pathlib import Path

from sdmc.io.contents import Series
from sdmc.io.tables.grouping import table_series
from sdmc.io.tables.signals import table_signals
from sdmc.io.text.decoding import open_text
from sdmc.io.text.parsing import parse_table


def read_delimited(path: Path) -> list[Series]:
    with open_text(path) as stream:
        return [table_series(table_signals(parse_table(stream)))]
