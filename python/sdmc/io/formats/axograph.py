"""AxoGraph files, through neo."""

from __future__ import annotations

from pathlib import Path

from sdmc.io.contents import Series
from sdmc.io.formats.neo_files import neo_signals, parse_header


def read_axograph(path: Path) -> list[Series]:
    return [Series(neo_signals(parse_header(path, "AxographRawIO", "AxoGraph")))]
