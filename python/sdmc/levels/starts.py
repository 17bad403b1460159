"""Starting values for a given number of levels, found from the data."""

from __future__ import annotations

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.conditioning.pilot import noise_from_differences, observed
from sdmc.engine import Engine
from sdmc.levels.lattice import Lattice

CLOSE_CALL = 8.0  # log-likelihood that a σ per level may still make up, with a share per sample:
CLOSE_CALL_PER_SAMPLE = 0.004


def starting_lattices(pilot: Engine, size: int) -> list[Lattice]:
    """The best lattice of `size` levels on standardised data, then any that come close."""
    values = np.sort(observed(pilot.sweeps))
    noise = noise_from_differences(pilot.sweeps)
    guesses = [
        _best_window(values, anchor, step, size, noise)
        for anchor, step in _anchors_and_steps(values, noise, size)
    ]
    screened = _distinct([guess.refined(pilot, 5) for guess in guesses])[:3]
    margin = CLOSE_CALL + CLOSE_CALL_PER_SAMPLE * len(values)
    contenders = [c for c in screened if c.loglik > screened[0].loglik - 10 * margin]
    ranked = _distinct([_shifted(pilot, lattice.refined(pilot, 20)) for lattice in contenders])
    return [lattice for lattice in ranked if lattice.loglik > ranked[0].loglik - margin]


def _anchors_and_steps(values: Floats, noise: float, size: int) -> list[tuple[float, float]]:
    """Guesses of where one level lies, and of the spacing."""
    counts, edges = np.histogram(values, 256)
    width = edges[1] - edges[0]
    blur = np.exp(-0.5 * (np.arange(-60, 61) * width / max(0.4 * noise, width)) ** 2)
    mode = float(edges[np.convolve(counts, blur, "same").argmax()] + width / 2)

    # The outermost samples lie a few σ beyond the outermost levels.
    reach = values[-1] - values[0]
    span = max(reach - min(4.5, np.log(len(values)) / 2) * noise, reach / 3)
    divisions = {1, 2, *range(size - 4, size + 1)} & set(range(1, size + 1))
    guesses = [(mode, span / count) for count in sorted(divisions)]
    low, high = np.quantile(values, [0.03, 0.97])
    if high > low:
        guesses.append((float(low), float(high - low) / (size - 1)))

    # Equally spaced peaks show as a peak of the histogram's spectrum. The square root lets rare
    # levels count.
    spectrum = np.fft.rfft(np.sqrt(counts), 8192)
    power, steps = np.abs(spectrum), 8192 * width / np.maximum(np.arange(len(spectrum)), 0.5)
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    peaks = peaks[(steps[peaks] > span / (size + 1)) & (steps[peaks] < 1.2 * reach)]
    for peak in peaks[np.argsort(-power[peaks])[:2]]:
        offset = -np.angle(spectrum[peak]) / (2 * np.pi) * steps[peak]
        guesses.append((float(edges[0] + width / 2 + offset), float(steps[peak])))
    return guesses


def _best_window(values: Floats, anchor: float, step: float, size: int, noise: float) -> Lattice:
    """The `size` consecutive levels through `anchor` that leave the samples least far outside."""
    nearest = np.rint((values - anchor) / step).astype(int)
    counts = np.bincount(nearest - nearest[0])
    firsts = np.arange(min(0, len(counts) - size), max(0, len(counts) - size) + 1)[:, None]
    levels = np.arange(len(counts))
    outside = levels - levels.clip(firsts, firsts + size - 1)
    first = nearest[0] + int(firsts[(outside**2 @ counts).argmin(), 0])
    return Lattice.guess(anchor + first * step, step, size, max(noise, 0.2 * step))


def _shifted(pilot: Engine, lattice: Lattice) -> Lattice:
    """Give up a rarely used level at one end for one at the other, for as long as that pays."""
    for direction, end in ((1, 0), (-1, -1)):
        for _ in range(lattice.size):
            if lattice.occupancy[end] > 0.1 * lattice.occupancy.sum():
                break
            moved = lattice.window(direction, lattice.size).refined(pilot, 4)
            if moved.loglik < lattice.loglik + 0.5:
                break
            lattice = moved.refined(pilot, 20)
    return lattice


def _distinct(lattices: list[Lattice]) -> list[Lattice]:
    """Best first, without those that have found the same levels."""
    kept: list[Lattice] = []
    for lattice in sorted(lattices, key=lambda lattice: -lattice.loglik):
        if all(np.abs(lattice.means - k.means).max() > 0.2 * k.step for k in kept):
            kept.append(lattice)
    return kept
