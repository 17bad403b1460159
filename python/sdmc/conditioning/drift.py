"""The slow wander of the baseline: first guesses, and its fit to residuals."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sdmc._support.arrays import Samples
from sdmc.conditioning.correction import Curve
from sdmc.conditioning.series import Blocks, Thinned
from sdmc.conditioning.smoothing import smooth

CLEAR_PHASE = 12.0  # power over noise at which a phase is followed without slips


def block_length(n_kept: int) -> int:
    """The baseline cannot turn more often than every few blocks."""
    return min(max(n_kept // 256, 12), 64)


def fit_drift(residuals: Thinned, spacing: float | None) -> Curve:
    """From what is left of the signal when the channels' current is taken away."""
    return smooth(residuals.blocks(block_length(residuals.size)), spacing).curves[0]


def drift_of_mean(series: Thinned) -> Curve:
    """A guess for fast gating, which averages out."""
    blocks = series.blocks(min(max(series.size // 96, 12), 2048))
    return smooth(blocks, most_knots=max(17, len(blocks.means) / 4)).curves[0]


def drift_of_phase(series: Thinned, step: float, width: int = 1) -> Curve | None:
    """A guess for any gating: where the levels lie, modulo the step, followed along the trace.

    A jump of a whole step leaves that phase alone, so slow gating is not taken for drift. At least
    `width` samples are averaged first. None means that the levels are too blurred to follow.
    """
    best, best_span = None, math.inf
    for averaged in (width, 4 * width):
        blocks = series.phases(block_length(series.size), step, averaged)
        span = _span_of_clear_phase(blocks.means * blocks.counts)
        if span < best_span and 4 * averaged < span * block_length(series.size) * 2:
            best, best_span = blocks, span
        if best_span <= 2:
            break
    return _followed(best, int(best_span), step) if best else None


def _span_of_clear_phase(sums: Samples) -> float:
    """Half the number of blocks that it takes to see the phase."""
    if len(sums) < 4:
        return math.inf
    noise = 0.5 * float(np.mean(np.abs(np.diff(sums)) ** 2))
    span = 1
    while span <= len(sums) // 4:
        power = np.mean(np.abs(np.add.reduceat(sums, np.arange(0, len(sums), span))) ** 2)
        if 2 * (power - span * noise) > CLEAR_PHASE * span * noise:
            return span
        span *= 2
    return math.inf


def _followed(blocks: Blocks, span: int, step: float) -> Curve:
    smoothed = np.convolve(blocks.means * blocks.counts, np.hanning(4 * span + 1))
    path = np.unwrap(np.angle(smoothed[2 * span : -2 * span]))
    # Each block's own departure from the path gives BIC the noise that it needs.
    own = (blocks.means * np.exp(-1j * path)).imag / np.abs(blocks.means).mean()
    return smooth(replace(blocks, means=(path + own) * step / (2 * np.pi))).curves[0]
