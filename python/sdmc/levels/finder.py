"""From raw sweeps to a correction, the levels, and the span of the correlation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sdmc._support import progress
from sdmc._support.arrays import Floats, Integers, Samples
from sdmc.conditioning import artefacts, correlation
from sdmc.conditioning.correction import Correction, missing, no_stretches
from sdmc.conditioning.pilot import excerpt, observed
from sdmc.conditioning.series import Thinned
from sdmc.data.sweeps import Extent
from sdmc.engine import Engine
from sdmc.levels.guidance import Guidance
from sdmc.levels.lattice import Lattice
from sdmc.levels.presence import without_noise_levels
from sdmc.levels.windows import WindowSearch, spread_sample

EXCERPT = 100_000  # samples from which the correlation is measured


@dataclass(frozen=True)
class Conditioned:
    """In the units of the signal, and per raw sample. `lattice` is None if there are no steps."""

    correction: Correction
    saturated: Integers  # stretches, like the correction's gaps
    dropouts: Integers
    spikes: Integers
    lattice: Lattice | None = None
    span: int = 1  # samples over which the noise or the filter correlates the trace
    redundancy: float = 1.0  # samples that are worth one independent sample


def condition(engine: Engine, extent: Extent, dt: float, settings: Guidance) -> Conditioned:
    sweeps = engine.sweeps
    saturated = dropouts = spikes = no_stretches()
    if settings.artefacts == "auto":
        saturated, dropouts = artefacts.stuck(sweeps, extent)
    gaps = Correction(missing(sweeps)).with_gaps(np.concatenate([saturated, dropouts]))

    progress.advance("Finding the levels")
    found = _levels(engine, gaps, dt, settings)
    if found is None:
        return Conditioned(gaps, saturated, dropouts, spikes)
    correction, lattice, smooth_span = found

    progress.advance("Measuring the noise")
    corrected = correction.apply(sweeps)
    lattice, span, redundancy = _noise(engine, corrected, lattice, smooth_span)
    if span > smooth_span:
        thinned = [y[::span].copy() for y in corrected]
        artefacts.blank(thinned, artefacts.excursions(thinned, _limits(lattice)))
        lattice = without_noise_levels(engine.on(thinned), lattice, span)
        del thinned
    if settings.artefacts == "auto":
        spikes = artefacts.excursions(corrected, _limits(lattice), margin=span - 1)
    correction = correction.with_gaps(spikes)
    return Conditioned(correction, saturated, dropouts, spikes, lattice, span, redundancy)


def _levels(
    engine: Engine, gaps: Correction, dt: float, settings: Guidance
) -> tuple[Correction, Lattice, int] | None:
    pieces = [piece.copy() for piece in excerpt(gaps.apply(engine.sweeps), EXCERPT)]
    if len(observed(pieces)) == 0:
        return None
    origin, scale = _standardise(Thinned(pieces, [0] * len(pieces), 1))
    smooth_span = correlation.smooth_span(pieces)
    series = Thinned.of(engine.sweeps, gaps, smooth_span)
    for sweep in series.sweeps:
        sweep -= origin
        sweep /= scale
    found = WindowSearch(engine, dt, settings).run(series)
    if found is None or found[0].lattice.size < 2:
        return None
    (candidate, every), lattice = found, found[0].lattice
    identity = np.eye(lattice.size)
    lattice = Lattice(
        origin + scale * lattice.bottom,
        scale * lattice.step,
        scale * lattice.sd * math.sqrt(every / smooth_span),
        identity + (lattice.transition - identity) / every,
        lattice.occupancy * every,
    )
    return replace(candidate.correction.scaled(scale), gaps=gaps.gaps), lattice, smooth_span


def _standardise(series: Thinned) -> tuple[float, float]:
    """Centre and scale the series in place, and return what that took."""
    values = spread_sample(series)
    low, origin, high = np.quantile(values, [0.05, 0.5, 0.95])
    scale = float(high - low or np.ptp(values) or 1.0)
    for sweep in series.sweeps:
        sweep -= origin
        sweep /= scale
    return float(origin), scale


def _limits(lattice: Lattice) -> artefacts.Limits:
    usual = 3 * lattice.sd
    room = max(3 * lattice.sd, 0.75 * lattice.step - usual)
    return artefacts.Limits(lattice.bottom - usual, lattice.means[-1] + usual, room)


def _noise(
    engine: Engine, corrected: Sequence[Samples], lattice: Lattice, smooth_span: int
) -> tuple[Lattice, int, float]:
    """The σ at full resolution, and the span and the redundancy of the correlation."""
    pieces: list[Floats] = [
        (y - lattice.bottom) / lattice.step for y in excerpt(corrected, EXCERPT)
    ]
    unit = replace(lattice, bottom=0.0, step=1.0, sd=lattice.sd / lattice.step)
    artefacts.blank(pieces, artefacts.excursions(pieces, _limits(unit), smooth_span))
    leaving = 1 - float(np.diag(unit.transition) @ unit.occupancy / unit.occupancy.sum())
    size = len(observed(pieces))
    most = max(smooth_span, int(min(0.5 / max(leaving, 1e-9), size / 200, 8 * smooth_span + 8)))

    # Correlated noise looks like brief events unless each sample is believed that much less.
    redundancy = 1.5 * smooth_span if smooth_span > 1 else 1.0
    for _ in range(2):
        doubting = replace(unit, sd=unit.sd * math.sqrt(redundancy))
        paths = engine.on(pieces).viterbi(doubting.states())
        left = [piece - path for piece, path in zip(pieces, paths, strict=True)]
        span = correlation.span_of_residuals(left, most)
        rho = correlation.autocorrelation(left, span)
        redundancy = max(1.0, 1 + 2 * float(rho[1:span].sum()))
        if span == 1:
            break
    span = max(span, min(correlation.span_of_jumps(left, paths, 2 * span + 2), most))
    return lattice, span, redundancy
