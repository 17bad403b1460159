"""The slow wander of the baseline: first guesses, and its fit to residuals."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sdmc.analysis.conditioning.correction import Curve
from sdmc.analysis.conditioning.series import Blocks, Series
from sdmc.analysis.conditioning.smoothing import smooth
from sdmc.arrays import Samples

BLOCK = 64  # kept samples. The baseline cannot turn more often than every few blocks.
CLEAR_PHASE = 12.0  # power over noise at which a phase is followed without slips


def fit_drift(residuals: Series, spacing: float | None) -> Curve:
    """From what is left of the signal when the channels' current is taken away."""
    return smooth(residuals.blocks(BLOCK), spacing).curves[0]


def drift_of_mean(series: Series) -> Curve:
    """A guess for fast gating, which averages out."""
    blocks = series.blocks(min(max(series.size // 96, BLOCK), 32 * BLOCK))
    return smooth(blocks, most_knots=max(17, len(blocks.means) / 4)).curves[0]


def drift_of_phase(series: Series, step: float, width: int = 1) -> Curve | None:
    """A guess for any gating: where the levels lie, modulo the step, followed along the trace.

    A jump of a whole step leaves that phase alone, so slow gating is not taken for drift. `width`
    samples are averaged first. None means that the levels are too blurred to follow.
    """
    blocks = series.blocks(BLOCK, period=step, width=width)
    sums = blocks.means * blocks.counts
    span = 1
    while span <= len(sums) // 4:
        # The halves of a window agree as far as there is a phase to follow.
        halves = np.add.reduceat(sums, np.arange(0, len(sums), span))
        signal = float(np.mean((halves[1:] * halves[:-1].conj()).real))
        noise = float(np.mean(np.abs(halves) ** 2)) - signal
        if 2 * signal > CLEAR_PHASE * noise:
            return _followed(blocks, np.convolve(sums, np.hanning(4 * span + 1), "same"), step)
        span *= 2
    return None


def _followed(blocks: Blocks, smoothed: Samples, step: float) -> Curve:
    path = np.unwrap(np.angle(smoothed[: len(blocks.means)]))
    # Each block's own departure from the path gives BIC the noise that it needs.
    own = (blocks.means * np.exp(-1j * path)).imag / np.abs(blocks.means).mean()
    return smooth(replace(blocks, means=(path + own) * step / (2 * np.pi))).curves[0]
