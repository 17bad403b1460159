"""The all-points amplitude histogram."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from sdmc._support.arrays import Floats
from sdmc.analysis.result import Analysis
from sdmc.data.samples import has_samples
from sdmc.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BINS = 150
PREVIEW = 200_000  # samples that are enough to choose the bins
RARE = 0.02  # a level this much rarer than the commonest is lost on a linear axis


def amplitudes(result: Analysis, ax: Axes | None = None) -> Axes:
    """The histogram of the corrected samples, with the fitted levels and their sum.

    Args:
        result: What `sdmc.analyze` returned.
        ax: The axes to draw on. By default, those of a new figure.
    """
    ax = style.prepared(result, ax)
    ax.set_xlabel(style.current_label(result.recording), **style.VERBATIM)
    ax.set_ylabel("Samples per bin")
    if not has_samples(result.recording):
        return style.with_note(ax, "The samples were not loaded")
    sweeps = result.corrected()
    edges = _edges(result, sweeps)
    limits = (edges[0], edges[-1])
    counts = np.sum([np.histogram(y, len(edges) - 1, limits)[0] for y in sweeps], axis=0)
    ax.stairs(counts, edges, fill=True, color=style.LIGHT, label="Observed")
    ax.set_xlim(limits)
    ax.locator_params(axis="x", nbins=6)
    shares = result.occupancy
    if result.fit is None or shares is None:
        return ax

    model, grid = result.fit.model, np.linspace(edges[0], edges[-1], 600)
    # What a bin would hold at each place, which is right even for noise narrower than a bin.
    z, half = (grid[:, None] - model.means) / model.noise_sd, np.diff(edges)[0] / model.noise_sd / 2
    n_samples = sum(np.count_nonzero(~np.isnan(y)) for y in sweeps)
    curves = n_samples * shares * (special.ndtr(z + half) - special.ndtr(z - half))
    lines = ax.plot(grid, curves, color=style.BLUE, linewidth=0.8, linestyle="--")
    lines[0].set_label("Fitted levels")
    ax.plot(grid, curves.sum(axis=1), color=style.RED, linewidth=1.2, label="Their sum")
    if shares.min() < RARE * shares.max():
        ax.set_yscale("log")
        ax.set_ylim(0.5, 2 * counts.max())
        style.plain_log_ticks(ax.yaxis)
    style.legend_above(ax)
    return ax


def _edges(result: Analysis, sweeps: list[Floats]) -> Floats:
    """Even bins that hold the levels but not the odd spike."""
    every = 1 + result.recording.n_samples // PREVIEW
    seen = np.concatenate([y[~np.isnan(y)][::every] for y in sweeps])
    low, high = np.quantile(seen, [1e-3, 1 - 1e-3])
    if result.fit:
        model = result.fit.model
        # A level that only holds a spike is far too wide to set the range.
        reach = 4 * np.minimum(model.noise_sd, abs(model.step))
        low, high = min(low, *(model.means - reach)), max(high, *(model.means + reach))
    margin = 0.04 * (high - low) or abs(high) or 1.0
    low, high = low - margin, high + margin
    width = (high - low) / np.clip(0.6 * np.sqrt(len(seen)), 20, MOST_BINS)
    # Bins that hold unequal numbers of a converter's steps would look like a comb.
    values = np.unique(seen)
    quantum = np.median(np.diff(values)) if len(values) > 20 else 0.0
    if quantum > width / 20:
        width = quantum * np.ceil(width / quantum)
        low += (values[len(values) // 2] - low) % quantum - quantum / 2
    return np.asarray(low + width * np.arange(np.ceil((high - low) / width) + 1))
