"""The level finder: from a cleaned trace to its levels, their baseline and their noise."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sdmc._support import progress
from sdmc._support.arrays import Integers, Readable
from sdmc.conditioning import artefacts, correlation
from sdmc.conditioning.cleaning import EXCERPT, Cleaned, Guidance
from sdmc.conditioning.correction import Correction
from sdmc.conditioning.interference import find_interference
from sdmc.conditioning.residuals import residuals
from sdmc.conditioning.response import shared_response
from sdmc.conditioning.rests import windows_of
from sdmc.data.stretches import no_stretches
from sdmc.data.sweeps import excerpt, observed, split_like
from sdmc.data.trace import Trace
from sdmc.engine import Engine
from sdmc.levels import polarity
from sdmc.levels.ends import extended
from sdmc.levels.ladder import Ladder, check_size
from sdmc.levels.search import Sighting, settled
from sdmc.levels.sublevels import between_levels
from sdmc.models.lattice import Lattice

USUAL_NOISE = 3.0  # SD. A glitch goes twice as far.


@dataclass(frozen=True)
class Levels:
    """In the unit of the signal, and per raw sample."""

    lattice: Lattice
    upwards: bool
    evidence: dict[str, float]  # for the polarity, as log odds of "up"; empty if it was stated
    sublevels: tuple[float, ...]  # in steps from the closed level
    rests_between: bool  # at those, or at no fixed place
    step_error: float
    correction: Correction
    glitches: Integers  # stretches, like the correction's gaps
    span: int  # samples over which the noise or the filter correlates the trace
    redundancy: float  # samples that are worth one independent sample

    @property
    def baseline(self) -> float:
        return float(self.lattice.means[0 if self.upwards else -1])

    @property
    def step(self) -> float:
        return self.lattice.step if self.upwards else -self.lattice.step


def find_levels(
    engine: Engine, cleaned: Cleaned, seen: Sighting, guidance: Guidance, voltage: float | None
) -> Levels | None:
    """Complete what `search` has seen."""
    seen, span = settled(seen, cleaned.kernel, guidance), cleaned.span
    had_hum, cleaned = bool(cleaned.correction.hum), _refitted(engine, cleaned, seen, guidance)
    if had_hum or cleaned.correction.hum or cleaned.correction.response:
        windows = windows_of(cleaned.trace, seen.windows.width) or seen.windows
        seen = settled(replace(seen, windows=windows), cleaned.kernel, guidance)
    gaps = cleaned.correction.with_gaps(seen.baseline.jumps).gaps
    cleaned = cleaned.corrected(drift=seen.baseline.curve, gaps=gaps)
    trace = cleaned.trace

    finest = windows_of(trace, max(2, span)) or seen.windows
    progress.advance("Measuring the noise")
    span, redundancy = _correlation(engine, trace, _lattice(engine, trace, seen.ladder, span), span)
    ladder = extended(seen.ladder, _thinned(engine, trace, span))
    if ladder.size < 2:
        return None
    ladder, upwards = _as_stated(ladder, guidance)
    evidence = polarity.evidence(ladder, finest, voltage) if upwards is None else {}
    upwards = sum(evidence.values()) >= 0 if upwards is None else upwards

    lattice = _lattice(engine, trace, ladder, span)
    glitches = no_stretches()
    if guidance.artefacts:
        glitches = _glitches(trace.values, lattice, upwards, span - 1)
    sublevels, rests_between = between_levels(ladder, seen.windows.width, cleaned)
    return Levels(
        lattice,
        upwards,
        evidence,
        tuple(sorted((sublevels if upwards else ladder.size - 1 - sublevels).tolist())),
        rests_between,
        ladder.error,
        cleaned.correction.with_gaps(glitches),
        glitches,
        span,
        redundancy,
    )


def _refitted(engine: Engine, cleaned: Cleaned, seen: Sighting, guidance: Guidance) -> Cleaned:
    """Without the channels' own current, weaker lines show, and the leak is free of gating."""
    level = cleaned.corrected(drift=seen.baseline.curve)
    lattice = _lattice(engine, level.trace, seen.ladder, cleaned.span)
    path = engine.on(level.trace.sweeps).joined_viterbi(lattice.states(cleaned.span))
    if cleaned.correction.response and not cleaned.is_response_exact:
        left = residuals(level.corrected(response=None).trace, path, lattice.means)
        level = level.corrected(response=shared_response(left) or cleaned.correction.response)
    hum = cleaned.correction.hum
    if guidance.interference:
        # A glitch or a clog would raise the whole spectrum.
        reach = lattice.step + 2 * USUAL_NOISE * lattice.sd
        with_hum = level.corrected(hum=()).trace if hum else None
        left = residuals(level.trace, path, lattice.means, reach, with_hum)
        hum = find_interference(left, guidance.line)
    return cleaned.corrected(response=level.correction.response, hum=hum)


def _as_stated(ladder: Ladder, guidance: Guidance) -> tuple[Ladder, bool | None]:
    """From the closed level that the user gave, and the polarity if what they gave implies it."""
    upwards = {"up": True, "down": False}.get(guidance.polarity)
    upwards = upwards if guidance.step is None else guidance.step > 0
    if guidance.baseline is None:
        return ladder, upwards
    upwards = bool(ladder.levels.mean() > guidance.baseline) if upwards is None else upwards
    count = round((ladder.levels[-upwards] - guidance.baseline) / ladder.step * (2 * upwards - 1))
    check_size(count, f"baseline = {guidance.baseline:g}")
    size = max(count, 1) + 1
    bottom = guidance.baseline - (0 if upwards else (size - 1) * ladder.step)
    return replace(ladder, bottom=bottom, size=size), upwards


def _lattice(engine: Engine, trace: Trace, ladder: Ladder, span: int) -> Lattice:
    """The ladder with the noise and the transitions that fit it, per raw sample."""
    unit, identity = ladder.fitted(_thinned(engine, trace, span))[1], np.eye(ladder.size)
    transition = identity + (unit.transition - identity) / span
    return Lattice(ladder.bottom, ladder.step, ladder.step * unit.sd, transition, unit.occupancy)


def _thinned(engine: Engine, trace: Trace, every: int) -> Engine:
    return engine.on([piece[::every] for piece in excerpt(trace.sweeps, EXCERPT * every)])


def _glitches(values: Readable, lattice: Lattice, upwards: bool | None, margin: int) -> Integers:
    """Excursions beyond the levels. On the open side, one more brief opening is no glitch."""
    outwards, noise = np.array([-1, 1]), USUAL_NOISE * lattice.sd
    is_open = np.array([upwards is False, upwards is True])
    reach = np.maximum(2 * noise, np.where(is_open, lattice.step + noise, 0.75 * lattice.step))
    ends = lattice.means[[0, -1]]
    return artefacts.excursions(values, ends + outwards * noise, ends + outwards * reach, margin)


def _correlation(engine: Engine, trace: Trace, lattice: Lattice, span: int) -> tuple[int, float]:
    """The span and the redundancy of the noise, from what an idealisation leaves."""
    sample = [(y - lattice.bottom) / lattice.step for y in excerpt(trace.sweeps, EXCERPT)]
    unit = replace(lattice, bottom=0.0, step=1.0, sd=lattice.sd / lattice.step)
    pieces = Correction(_glitches(np.concatenate(sample), unit, None, span)).apply(sample)
    leaving = 1 - float(np.diag(unit.transition) @ unit.occupancy / unit.occupancy.sum())
    # Thinning stops at half a dwell, and leaves enough samples.
    size = len(observed(pieces)) / 4 / correlation.FEWEST_SPANS
    most = max(span, int(min(0.5 / max(leaving, 1e-9), size, 8 * span + 8)))

    redundancy = 1.5 * span if span > 1 else 1.0
    for _ in range(2):
        paths = engine.on(pieces).viterbi(unit.states(redundancy))
        left = split_like(pieces, np.concatenate(pieces) - np.concatenate(paths))
        span = correlation.span_of_residuals(left, most)
        redundancy = max(1.0, 1 + 2 * float(correlation.autocorrelation(left, span)[1:span].sum()))
        if span == 1:
            break
    return max(span, min(correlation.span_of_jumps(left, paths, 2 * span + 2), most)), redundancy
