"""The event table as a file."""

from __future__ import annotations

from sdmc._support.atomic import PathLike
from sdmc.analysis.event_table import HEADERS, event_rows
from sdmc.analysis.result import Analysis
from sdmc.export.spreadsheet import write_csv


def write_events(result: Analysis, path: PathLike) -> None:
    """Write a CSV row for each visit to a level. A gap or a sweep's end censors a visit.

    Args:
        result: What `sdmc.analyze` returned.
        path: The file to write.
    """
    write_csv(path, HEADERS, event_rows(result), [result.recording.source])
