"""`sdmc.read_events`."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

from sdmc._support.atomic import as_path
from sdmc._support.errors import InputError
from sdmc.data.events import Events
from sdmc.io.checksum import checksum_of
from sdmc.io.events import marks
from sdmc.io.events.dwells import Dwells, as_events
from sdmc.io.events.dwt import read_dwt
from sdmc.io.events.scn import read_scn
from sdmc.io.events.sheets import read_sheet
from sdmc.io.formats import xlsx
from sdmc.io.opening import explaining_failures, plain_content
from sdmc.io.options import parse_choice
from sdmc.io.text.decoding import decode_start, open_text

_FOREIGN = (
    "It is not a list of events that sdmc knows: QuB's DWT, DCProgs' SCN, a sheet of Clampfit's "
    "single-channel search, or sdmc's event table. Open a recording with sdmc.read."
)


def read_events(path: str | os.PathLike[str], *, series: str | int | None = None) -> Events:
    """Read a list of dwells, for `analyze`, `fit_scheme` or `combine`.

    A dwell that cannot be used is a gap, which ends its segment. `Events.notes` names each.

    Args:
        path: A QuB DWT file, a DCProgs SCN file, a sheet of Clampfit's single-channel search as
            text or .xlsx, or the table of `sdmc.export.write_events`.
        series: The name or number of the sheet, where several in a workbook hold events.

    Raises:
        InputError: The file cannot be read, or contradicts itself.
    """
    file, series = as_path(path), parse_choice(series, "series")
    with explaining_failures(file, lambda: "a list of events"), plain_content(file) as content:
        events = as_events(_dwells(content, series))
        return replace(events, source=str(file), checksum=checksum_of(file))


def _dwells(path: Path, series: str | int | None) -> Dwells:
    with path.open("rb") as stream:
        head = stream.read(marks.START)
    if head.startswith(b"PK\3\4") and xlsx.is_workbook(path):
        return _from_workbook(path, series)
    if series not in (None, 1):
        raise InputError("It has no sheets to choose from. Leave out series.")
    if re.match(marks.SCN, head):
        return read_scn(path)
    start = (decode_start(head) or "").replace("\r", "\n")
    if not marks.is_event_text(start):
        raise InputError(_FOREIGN)
    with open_text(path) as lines:
        return read_dwt(lines) if marks.DWT.search(start) else read_sheet(list(lines))


def _from_workbook(path: Path, series: str | int | None) -> Dwells:
    sheets = [
        (number, title, text)
        for number, (title, text) in enumerate(xlsx.sheets_as_text(path), 1)
        if marks.SHEET.search(text[: marks.START])
    ]
    if not sheets:
        raise InputError(_FOREIGN)
    chosen = [text for number, title, text in sheets if series in (None, number, title)]
    if len(chosen) != 1:
        listed = ", ".join(f"{number} ({title!r})" for number, title, _ in sheets)
        raise InputError(f"Its events are in sheet {listed}. Choose one with series=.")
    return read_sheet(chosen[0].split("\n"), delimiter="\t")
