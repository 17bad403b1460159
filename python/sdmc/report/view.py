"""A page that shows a recording before any analysis."""

from __future__ import annotations

from sdmc._support.atomic import PathLike, check_target, writing_text
from sdmc.data.recording import Recording
from sdmc.report import markup, pictures, prose
from sdmc.report.markup import bullets, section, tag
from sdmc.report.viewer.section import viewer


def write_view(recording: Recording, path: PathLike) -> None:
    check_target(path, [recording.source])
    name, trace = prose.source_name(recording), viewer(recording)
    page = markup.document(
        f"{name} – sdmc",
        tag("h1", name),
        tag("p", f"{recording!r}. Nothing has been analysed.", css="source"),
        section("The trace", trace.markup, css="screen-only"),
        section("The whole recording", pictures.of_recording(recording)),
        section("How it was read", bullets([prose.provenance(recording), *recording.notes])),
        scripts=trace.scripts,
    )
    with writing_text(path, [recording.source]) as stream:
        stream.write(page)
