"""The static figures, as images within a page."""

from __future__ import annotations

import base64

from sdmc.analysis.multistate import MultistateAnalysis
from sdmc.analysis.result import Analysis
from sdmc.data.recording import Recording
from sdmc.plots import figures
from sdmc.report import markup, prose
from sdmc.report.markup import Html, tag


def of_result(result: Analysis) -> Html:
    panels = []
    for name in figures.informative(result):
        title, caption = prose.caption(result, name)
        is_wide = figures.is_wide(name)
        narrow = svg_url(figures.render(result, name, "svg", True)) if is_wide else ""
        picture = markup.image(svg_url(figures.render(result, name, "svg")), title, narrow)
        legend = tag("figcaption", tag("b", title), " ", caption)
        panels.append(tag("figure", picture, legend, css="wide" if is_wide else ""))
    return tag("div", *panels, css="figures")


def of_recording(recording: Recording) -> Html:
    wide, narrow = (svg_url(figures.render_recording(recording, phone)) for phone in (False, True))
    return tag("figure", markup.image(wide, "The whole recording.", narrow))


def of_multistate(result: MultistateAnalysis) -> Html:
    wide, narrow = (svg_url(figures.render_multistate(result, phone)) for phone in (False, True))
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


def svg_url(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
