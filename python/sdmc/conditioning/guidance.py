"""What the user knows about a recording."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Guidance:
    """In samples and in the unit of the signal. None leaves a thing to the data."""

    artefacts: bool = True
    drift: bool = True
    knot_spacing: float | None = None
    interference: bool = True
    line: float | None = None  # cycles per sample
    n_channels: int | None = None
    polarity: str = "auto"
    step: float | None = None
    baseline: float | None = None
