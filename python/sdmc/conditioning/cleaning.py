"""Takes out of a recording what can be recognised before its levels are known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sdmc._support.arrays import Integers, Samples, keep_freed_memory
from sdmc.conditioning import artefacts
from sdmc.conditioning.correction import Correction
from sdmc.conditioning.correlation import smooth_span
from sdmc.conditioning.interference import find_interference
from sdmc.conditioning.response import is_channel_current, shared_response, sharpens
from sdmc.data.stretches import missing, no_stretches
from sdmc.data.sweeps import excerpt
from sdmc.data.trace import Trace

EXCERPT = 100_000  # samples from which the noise is measured
LEFT_OVER = 0.01  # of a line that was removed: no level can be told from less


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


@dataclass(frozen=True)
class Cleaned:
    trace: Trace  # without what `correction` holds
    correction: Correction
    saturated: Integers  # stretches, like the correction's gaps
    dropouts: Integers
    span: int  # samples over which the trace is smooth
    kernel: float  # the finest detail of a histogram that the digitiser leaves meaningful
    is_macroscopic: bool = False
    is_response_exact: bool = False  # it holds none of the channels' own current


def clean(sweeps: Sequence[Samples], left_out: Integers, guidance: Guidance) -> Cleaned:
    keep_freed_memory()
    trace = Trace.of(sweeps, left_out)
    saturated = dropouts = no_stretches()
    if guidance.artefacts:
        saturated, dropouts = artefacts.stuck(trace.values)
        trace.blank(np.concatenate([saturated, dropouts]))
    correction = Correction(missing([trace.values]))
    sample = excerpt(trace.sweeps, EXCERPT)
    span, kernel = smooth_span(sample), artefacts.quantum(sample) / 2
    response = shared_response(trace) if guidance.drift else None
    if response and sharpens(trace, response, span, kernel):
        correction = replace(correction, response=response)
        trace.add(response, -1)
    correction = without_interference(trace, correction, guidance)
    if correction.hum or correction.response:
        span = smooth_span(excerpt(trace.sweeps, EXCERPT))
    kernel = max([kernel, *(LEFT_OVER * tone.amplitude for tone in correction.hum)])
    is_macroscopic = bool(correction.response and is_channel_current(trace, correction.response))
    return Cleaned(trace, correction, saturated, dropouts, span, kernel, is_macroscopic)


def without_interference(trace: Trace, correction: Correction, guidance: Guidance) -> Correction:
    """Find the lines afresh, and take them off the trace in place of those of `correction`."""
    for tone in correction.hum:
        trace.add(tone, 1)
    hum = find_interference(trace, guidance.line) if guidance.interference else ()
    for tone in hum:
        trace.add(tone, -1)
    return replace(correction, hum=hum)
