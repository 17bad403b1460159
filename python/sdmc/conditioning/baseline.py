"""Follows the baseline before any level is known, by keeping the histogram's peaks in place.

Gating moves the current from one peak to another, and drift moves all peaks a little. A search
for the nearest match therefore follows drift, and neither bursts nor long openings.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from sdmc._support.arrays import Floats, Integers
from sdmc.conditioning.correction import Curve
from sdmc.conditioning.histogram import BUMP, Grid, entropy
from sdmc.conditioning.rests import Windows
from sdmc.data.stretches import merged, no_stretches
from sdmc.engine import scans

N_BLOCKS = 256
LEAST_BLOCK = 24  # windows
JUMP_BLOCKS = 24  # on either side of a jump, for it to be told from gating
REACH = 10  # bins, each a quarter of the noise's SD, that drift may cover from block to block
UNSEEN = 0.01  # the density, relative to the top, below which a value is on no known level
FEW = 0.1  # a share of the values that may lie off the known levels, or on them, by chance


@dataclass(frozen=True, eq=False)
class Baseline:
    curve: Curve = field(default_factory=Curve.constant)
    jumps: Integers = field(default_factory=no_stretches)  # stretches that each hold one

    def under(self, windows: Windows) -> Windows:
        """The windows as they were recorded, but with each jump as the end of a sweep."""
        if len(self.jumps) == 0:
            return windows
        passed = np.searchsorted(self.jumps.ravel(), windows.positions)
        return replace(windows, sweep=windows.sweep + passed // 2).where(passed % 2 == 0)

    def off(self, windows: Windows) -> Windows:
        kept = self.under(windows)
        return replace(kept, means=kept.means - self.curve(kept.positions))


def follow_baseline(windows: Windows, kernel: float, other: Baseline | None = None) -> Baseline:
    """The baseline that makes the histogram sharpest. It may be zero, or `other`."""
    still = windows.still()
    kernel = max(kernel, still.noise / 2)
    firsts = np.flatnonzero(np.diff(still.sweep, prepend=-1))
    if len(still.means) < LEAST_BLOCK * len(firsts):
        firsts = firsts[:1]  # such short sweeps cannot show an offset of their own
    stops = np.append(firsts[1:], len(still.means))
    sweeps = [still.where(slice(*ends)) for ends in zip(firsts, stops, strict=True)]
    block = max(LEAST_BLOCK, len(still.means) // N_BLOCKS)
    curves, jumps = zip(*(_along_sweep(sweep, block, kernel) for sweep in sweeps), strict=True)
    levelled = [s.means - curve(s.positions) for s, curve in zip(sweeps, curves, strict=True)]
    offsets = _between_sweeps(levelled, kernel)
    followed = Curve(
        np.concatenate([curve.knots for curve in curves]),
        np.concatenate([c.values + offset for c, offset in zip(curves, offsets, strict=True)]),
    )

    def cost(baseline: Baseline) -> float:
        """By AIC, each knot must earn one unit of log-likelihood."""
        spread = entropy(still.means - baseline.curve(still.positions), kernel)
        return spread * len(still.means) * still.weight + len(baseline.curve.knots)

    return min(
        filter(None, [Baseline(), other, Baseline(followed, merged(np.concatenate(jumps)))]),
        key=cost,
    )


def _along_sweep(sweep: Windows, block: int, kernel: float) -> tuple[Curve, Integers]:
    grid, count = Grid.over(sweep.means, kernel), max(1, len(sweep.means) // block)
    places = np.rint(grid.places(sweep.means)).astype(int) + grid.size
    edges = np.arange(count + 1) * len(places) // count
    seen = np.zeros(3 * grid.size)

    def jump(first: int, shift: float) -> float:
        ahead = JUMP_BLOCKS * block
        return _jump(places[first:] - round(shift), ahead, seen) if first > ahead else 0.0

    shifts = scans.follow(places, edges, seen, BUMP, REACH, UNSEEN, jump)
    middles = np.add.reduceat(sweep.positions, edges[:-1]) / np.diff(edges)
    knots = np.array([sweep.positions[0] - 0.25, *middles, sweep.positions[-1] + 0.25])
    at = np.flatnonzero(np.abs(np.diff(shifts)) > REACH + 1)
    jumps = sweep.positions[np.column_stack([edges[at], edges[at + 2] - 1])].astype(np.int64)
    return Curve(knots, grid.bin * np.pad(shifts - shifts.mean(), 1, "edge")), jumps


def _jump(later: Integers, ahead: int, seen: Floats) -> float:
    """The baseline's jump, where the current has left the known levels. It is one if all peaks
    have moved and gating goes on at the new place, or if the current never comes back."""
    later = later.clip(0, len(seen) - 1).astype(int)
    soon, is_known = later[:ahead], seen > UNSEEN * seen.max()
    if len(later) < ahead or is_known[soon].mean() > 0.5:
        return 0.0
    shifts, covers = _matches(np.bincount(soon, minlength=len(seen)) / ahead, seen)
    if (covers[np.abs(shifts) < REACH / 2] > UNSEEN).any():
        return 0.0
    shift = float(min(shifts[covers > 1 - FEW], key=abs, default=0.0))
    low, high = np.quantile(soon, [UNSEEN, 1 - UNSEEN])
    return shift if high - low > 2 * abs(shift) or is_known[later].mean() < UNSEEN else 0.0


def _between_sweeps(sweeps: list[Floats], kernel: float) -> Floats:
    """Each sweep's offset: of those that put it on the known levels, the nearest to its
    neighbours'. It starts from the sweep that shows the most levels."""
    grid, offsets = Grid.over(np.concatenate(sweeps), kernel), np.zeros(len(sweeps))
    widest = int(np.argmax([sweep.std() for sweep in sweeps]))
    seen = grid.density(sweeps[widest])
    for outwards in (range(widest + 1, len(sweeps)), range(widest - 1, -1, -1)):
        lately = 0.0
        for i in outwards:
            shifts, covers = _matches(grid.counts(sweeps[i]) / len(sweeps[i]), seen)
            moves = shifts[covers >= covers.max(initial=0) - FEW] - lately
            shift = lately + float(min(moves, key=abs, default=0.0))
            offsets[i], lately = grid.bin * shift, (lately + shift) / 2
            seen += grid.density(sweeps[i] - offsets[i])
    return np.asarray(offsets - offsets.mean())


def _matches(shares: Floats, seen: Floats) -> tuple[Floats, Floats]:
    """The shifts, in bins, at which a histogram fits the known levels, and the share on them."""
    floor, size = UNSEEN * seen.max(), 1 << (2 * len(seen)).bit_length()
    spectra = np.fft.rfft([np.log1p(seen / floor), seen > floor], size).conj()
    match, cover = np.fft.fftshift(np.fft.irfft(spectra * np.fft.rfft(shares, size)), axes=1)
    tops = scans.tops(match)
    return tops - size // 2, cover[np.rint(tops).astype(int)]
