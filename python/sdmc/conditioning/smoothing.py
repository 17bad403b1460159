"""Fits a slow curve through block means, with as many knots as BIC allows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from sdmc._support.arrays import Floats, Integers, Samples
from sdmc.conditioning.correction import Curve

BLOCKS_PER_KNOT = 4


@dataclass(frozen=True)
class Blocks:
    """Means over consecutive blocks. No block crosses the end of a sweep or is empty."""

    positions: Floats
    means: Samples  # real or complex
    counts: Floats
    sweep: Integers


def smooth(blocks: Blocks, spacing: float | None = None) -> tuple[Curve, ...]:
    """The best piecewise linear curve, or the one with knots `spacing` positions apart.

    Complex means give two curves: the real part and the imaginary part.
    """
    means = blocks.means
    values = np.column_stack([means.real, means.imag] if np.iscomplexobj(means) else [means])
    weights = blocks.counts / blocks.counts.max()
    variance = max(_variance(values, weights), _variance_of_groups(values, weights))
    penalty = 0.5 * values.shape[1] * np.log(max(len(values), 30))
    # No curve can gain more than the part of the scatter that is not noise.
    scatter = float((weights[:, None] * values**2).sum())
    ceiling = 0.5 * (scatter / variance - values.size) + 3 * np.sqrt(values.size)
    fits = []
    for knots in _knot_sets(blocks, spacing, max(2 * ceiling / penalty, 2)):
        heights, explained = _regress(blocks.positions, values, weights, knots)
        fits.append((tuple(Curve(knots, column) for column in heights.T), explained, len(knots)))
    if spacing is None and blocks.sweep[0] != blocks.sweep[-1]:
        fits.append(_offsets(blocks, values, weights))
    return max(fits, key=lambda fit: fit[1] / (2 * variance) - penalty * fit[2])[0]


def _offsets(
    blocks: Blocks, values: Floats, weights: Floats
) -> tuple[tuple[Curve, ...], float, int]:
    """A constant for each sweep: the curves, the sum of squares explained, and how many."""
    firsts = np.unique(blocks.sweep, return_index=True)[1]
    sums = np.add.reduceat(weights[:, None] * values, firsts)
    means = sums / np.add.reduceat(weights, firsts)[:, None]
    # The curve changes within one position, half way between two sweeps' blocks.
    borders = (blocks.positions[firsts[1:]] + blocks.positions[firsts[1:] - 1]) / 2
    knots = (borders[:, None] + [-0.25, 0.25]).ravel()
    curves = tuple(Curve(knots, np.repeat(column, 2)[1:-1]) for column in means.T)
    return curves, float((means * sums).sum()), len(firsts)


def _variance(values: Floats, weights: Floats) -> float:
    """The noise of a full block, from second differences, which a slow curve leaves alone."""
    floor = 1e-12 * float(np.mean(values**2)) + 1e-300
    if len(values) < 6:
        return float(np.var(values, axis=0).mean()) + floor
    spread = 1 / weights[2:] + 4 / weights[1:-1] + 1 / weights[:-2]
    squares = np.diff(values, 2, axis=0) ** 2 / spread[:, None]
    return float(np.minimum(squares, 10 * squares.mean()).mean()) + floor


def _variance_of_groups(values: Floats, weights: Floats) -> float:
    """The same from groups of blocks, which is larger if the noise outlasts a block."""
    if len(values) < 12 * BLOCKS_PER_KNOT:
        return 0.0
    firsts = np.arange(0, len(values), BLOCKS_PER_KNOT)
    totals = np.add.reduceat(weights, firsts)
    means = np.add.reduceat(weights[:, None] * values, firsts) / totals[:, None]
    return _variance(means, totals)


def _knot_sets(blocks: Blocks, spacing: float | None, most: float) -> Iterator[Floats]:
    """Knots along the whole recording, and for several sweeps also a set for each."""
    positions = blocks.positions
    breaks = 1 + np.flatnonzero(np.diff(blocks.sweep))
    if spacing is None or len(positions) == 1:
        yield positions[:1]
    if len(positions) == 1:
        return
    for cuts in (breaks[:0], breaks)[: 1 + bool(len(breaks))]:
        firsts, lasts = np.append(0, cuts), np.append(cuts, len(positions)) - 1
        if spacing is not None:
            counts = np.rint((positions[lasts] - positions[firsts]) / spacing).astype(int)
            yield _spread(positions, firsts, lasts, counts)
            continue
        length = float((lasts - firsts).max())
        while True:
            knots = _spread(
                positions, firsts, lasts, np.rint((lasts - firsts) / max(length, 1)).astype(int)
            )
            if len(knots) > most:
                break
            yield knots
            length /= 2
            if length < BLOCKS_PER_KNOT:
                break


def _spread(positions: Floats, firsts: Integers, lasts: Integers, counts: Integers) -> Floats:
    """Knots that cut each stretch of blocks into `counts` parts with equally many blocks."""
    counts = counts.clip(1, np.maximum(lasts - firsts, 1))
    stretch = np.repeat(np.arange(len(counts)), counts + 1)
    within = np.arange(len(stretch)) - np.repeat(np.cumsum(counts + 1) - counts - 1, counts + 1)
    chosen = firsts[stretch] + within * (lasts - firsts)[stretch] // counts[stretch]
    return np.asarray(positions[np.unique(chosen)])


def _regress(
    positions: Floats, values: Floats, weights: Floats, knots: Floats
) -> tuple[Floats, float]:
    """Weighted least squares on hat functions: the heights, and the sum of squares explained."""
    size = len(knots)
    if size == 1:
        sums = (weights[:, None] * values).sum(axis=0, keepdims=True)
        return sums / weights.sum(), float((sums**2).sum() / weights.sum())
    place = np.interp(positions, knots, np.arange(size))
    left = np.minimum(place.astype(int), size - 2)
    right_share = place - left
    left_share = 1 - right_share

    def gathered(on_left: Floats, on_right: Floats) -> Floats:
        return np.asarray(np.bincount(left, on_left, size) + np.bincount(left + 1, on_right, size))

    diagonal = gathered(weights * left_share**2, weights * right_share**2)
    beside = np.bincount(left, weights * left_share * right_share, size - 1)
    sums = np.column_stack([gathered(v * left_share, v * right_share) for v in weights * values.T])
    heights = lapack.dptsv(diagonal, beside, sums)[2]
    return heights, float((heights * sums).sum())
