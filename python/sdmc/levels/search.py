"""Looks for levels at ever coarser time scales, and fits the baseline to them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from sdmc._support import progress
from sdmc._support.arrays import Floats
from sdmc.conditioning.baseline import follow_baseline
from sdmc.conditioning.correction import Curve
from sdmc.conditioning.guidance import Guidance
from sdmc.conditioning.histogram import mode_near, peaks_of
from sdmc.conditioning.rests import Windows, scales
from sdmc.conditioning.smoothing import Blocks, smooth
from sdmc.conditioning.trace import Trace
from sdmc.levels.ladder import NEAR, REPEATED, Ladder, read_ladder

CLEAR = 10.0  # the step over the noise at which more averaging shows nothing new
SAME_STEP = 0.03  # relative
N_BLOCKS = 1024


@dataclass(frozen=True)
class Sighting:
    """A ladder, the baseline that it stands on, and the windows in which it was seen."""

    ladder: Ladder
    drift: Curve
    windows: Windows

    def beats(self, other: Sighting) -> bool:
        """Noise hides levels and draws their peaks together, so more and wider is better."""
        new, old = ((s.ladder.visits >= REPEATED, s.ladder.merit) for s in (self, other))
        return new > old or (new == old and self.ladder.step > (1 + SAME_STEP) * other.ladder.step)


def search(
    trace: Trace, span: int, kernel: float, drifts: bool, n_channels: int | None = None
) -> Sighting | None:
    """`kernel` is the finest detail of a histogram that the digitiser leaves meaningful."""
    best, drift = None, Curve.constant()
    for windows in scales(trace, span):
        progress.advance()
        drift = follow_baseline(windows, kernel, drift) if drifts else drift
        ladder = read_ladder(windows.less(drift(windows.positions)).resting(), kernel, n_channels)
        if ladder and (best is None or Sighting(ladder, drift, windows).beats(best)):
            best = Sighting(ladder, drift, windows)
        if best and best.ladder.visits >= REPEATED and best.ladder.step > CLEAR * windows.noise:
            break
    return best


def assume(trace: Trace, span: int, kernel: float, drifts: bool, step: float) -> Sighting | None:
    """The commonest level, as the first of a ladder whose step the user has given."""
    found = None
    for windows in scales(trace, span):
        drift = follow_baseline(windows, kernel) if drifts else Curve.constant()
        rests = windows.less(drift(windows.positions)).resting()
        peaks = peaks_of(rests.means, rests.weight, max(kernel, rests.noise / 2))
        if peaks:
            places, widths = np.array([(peak.place, peak.sd) for peak in peaks]).T
            commonest = max(peaks, key=lambda peak: peak.count).place
            rungs = np.rint((places - commonest) / step)
            rungs = set(rungs[np.abs(places - commonest - rungs * step) < NEAR * step].tolist())
            low, high = (next(k for k in count(0, way) if k + way not in rungs) for way in (-1, 1))
            ladder = Ladder(commonest + low * step, step, high - low + 1, places, widths)
            found = Sighting(ladder, drift, windows)
        if windows.noise < NEAR / 2 * step:
            break
    return found


def settled(seen: Sighting, kernel: float, guidance: Guidance) -> Sighting:
    """Fit the levels to the rests and the baseline to what they leave, in turn."""
    ladder, drift, windows = seen.ladder, seen.drift, seen.windows
    rests = windows.less(drift(windows.positions)).resting()
    raw, rungs = rests.means + drift(rests.positions), np.arange(ladder.size)
    own_peaks = np.abs(ladder.levels[:, None] - ladder.peaks).argmin(axis=1)
    sds = ladder.widths[own_peaks].clip(max(kernel, windows.noise, 1e-6 * ladder.step))
    modes = ladder.levels
    for _ in range(3):
        values = raw - drift(rests.positions)
        nearest = np.rint(ladder.places(values)).clip(0, ladder.size - 1).astype(int)
        modes = np.array([mode_near(values[nearest == k], modes[k], sds[k]) for k in rungs])
        # Tukey's weights leave out the sub-levels, and a noisy open level says little.
        misses = values - modes[nearest]
        trust = (1 - (misses / (4 * sds[nearest])) ** 2).clip(0) ** 2
        counts = rests.weight * np.bincount(nearest, trust, ladder.size) + 1e-9
        if guidance.step is None:
            step, bottom = np.polyfit(rungs, modes, 1, w=counts**0.25)
            error = float(np.sqrt(np.sort(sds**2 / counts)[:2].sum()))
            ladder = replace(ladder, bottom=float(bottom), step=float(step), error=error)
        if guidance.drift and trust.any():
            blocks = _blocks(rests, raw - values + misses, trust * (sds.min() / sds[nearest]) ** 2)
            drift = smooth(blocks, guidance.knot_spacing)[0]
            centre = float(drift(rests.positions).mean())
            drift = drift.scaled(1, -centre) if len(drift.knots) > 1 else Curve.constant()
            ladder = replace(ladder, bottom=ladder.bottom + centre, peaks=ladder.peaks + centre)
            modes = modes + centre
    return Sighting(ladder, drift, windows)


def _blocks(rests: Windows, values: Floats, weights: Floats) -> Blocks:
    length = max(8 * rests.width, (rests.positions[-1] - rests.positions[0]) / N_BLOCKS)
    number = (rests.positions // length).astype(int) + rests.sweep
    firsts = np.flatnonzero(np.diff(number, prepend=-1))
    totals = np.add.reduceat(weights, firsts)
    used = totals > 1e-6 * totals.max()
    positions, means = (
        np.add.reduceat(weights * x, firsts)[used] / totals[used] for x in (rests.positions, values)
    )
    return Blocks(positions, means, totals[used], rests.sweep[firsts][used])
