"""The event table as a file."""

from __future__ import annotations

from sdmc._support.atomic import PathLike
from sdmc.analysis.event_table import HEADERS, event_rows
from sdmc.analysis.result import Analysis
from sdmc.export.spreadsheet import write_csv


def write_events(result: Analysis, path: PathLike) -> None:
    """Write a CSV row for each event, which `sdmc.read_events` reads back.

    The columns are `sweep` (of those analysed, from 1), `start_s` (with the sweep's own start
    time), `duration_s`, `open_count`, `censored` (1 if the event touches a gap or an end of its
    sweep), `mean_current` (of the corrected samples) and `unit`. Samples in gaps belong to no
    event.

    The file is UTF-8, with the byte-order mark that Excel needs if it holds a sign such as µ. Text
    that a spreadsheet would run as a formula gets an apostrophe in front.

    Args:
        result: What `sdmc.analyze` returned.
        path: The file to write.
    """
    write_csv(path, HEADERS, event_rows(result), [result.recording.source])
