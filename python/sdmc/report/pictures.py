"""The static figures, as images within a page."""

from __future__ import annotations

import base64
from dataclasses import replace

from sdmc.analysis.multistate import MultistateAnalysis
from sdmc.analysis.result import Analysis
from sdmc.conditioning.correction import Correction
from sdmc.data.recording import Recording
from sdmc.data.samples import has_samples
from sdmc.plots import figures
from sdmc.report import markup, prose
from sdmc.report.markup import Html, tag


def of_result(result: Analysis) -> Html:
    panels, corrected = [], _corrected_once(result)
    for name in figures.informative(result):
        title, caption = prose.caption(result, name)
        is_wide = figures.is_wide(name)
        drawn = result if name == "raw" else corrected
        narrow = _url(figures.render(drawn, name, "svg", True)) if is_wide else ""
        picture = markup.image(_url(figures.render(drawn, name, "svg")), title, narrow)
        legend = tag("figcaption", tag("b", title), " ", caption)
        panels.append(tag("figure", picture, legend, css="wide" if is_wide else ""))
    return tag("div", *panels, css="figures")


def of_recording(recording: Recording) -> Html:
    wide, narrow = (_url(figures.render_recording(recording, phone)) for phone in (False, True))
    return tag("figure", markup.image(wide, "The whole recording.", narrow))


def of_multistate(result: MultistateAnalysis) -> Html:
    wide, narrow = (_url(figures.render_multistate(result, phone)) for phone in (False, True))
    return tag("figure", markup.image(wide, "The middle events, and all points.", narrow))


def overview(result: Analysis) -> Html:
    """The overview, or the trace where nothing was fitted. Nothing without Matplotlib."""
    name = "overview" if result.fit else "trace"
    try:
        picture = figures.render(result, name, "png")
    except ImportError:
        return Html("")
    url = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
    return Html(f'<img src="{url}" alt="The result\'s {name}" width="720">')


def _corrected_once(result: Analysis) -> Analysis:
    """Taking out the interference for each figure anew would cost more than drawing it."""
    if not (result.correction.hum and has_samples(result.recording)):
        return result
    recording = replace(result.recording, sweeps=result.corrected())
    return replace(result, recording=recording, correction=Correction(result.correction.gaps))


def _url(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
