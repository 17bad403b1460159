"""Figures as files."""

from __future__ import annotations

from sdmc._support.atomic import PathLike, writing_bytes
from sdmc.analysis.result import Analysis
from sdmc.plots import figures


def write_figure(result: Analysis, path: PathLike, name: str = "overview") -> None:
    """Write a figure at a journal's column or page width.

    Args:
        result: What `sdmc.analyze` returned.
        path: The file to write. Its suffix chooses SVG, PDF or PNG. The first two keep their
            text editable.
        name: One of `sdmc.plots.FIGURES`: a plot's name, "raw" for the trace as recorded,
            "close_up" for the 30 events in the middle, or "overview".
    """
    picture = figures.render(result, name, figures.format_of(path))
    with writing_bytes(path, [result.recording.source]) as stream:
        stream.write(picture)
