"""Smooth histograms, and the peaks in them that counting noise cannot explain."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.engine import scans

MOST_BINS = 4096
SURE_PEAK = 3.0  # standard errors by which a peak must stand above its valley
DEEPEST_RIPPLE = 0.12  # of a peak's height. Slow noise ripples a histogram more than chance does.

# The kernel, in bins. Scaled so that a smoothed count, like a count, has its mean as its variance.
BUMP = np.exp(-(np.arange(-8, 9) ** 2) / 8)
BUMP *= 4 * np.sqrt(np.pi) / BUMP.sum()


@dataclass(frozen=True)
class Grid:
    """Bins half as wide as the kernel that smooths them."""

    first: float
    bin: float
    size: int

    @classmethod
    def over(cls, values: Floats, kernel: float) -> Grid:
        low, high = float(values.min()), float(values.max())
        width = max(kernel / 2, (high - low) / MOST_BINS) or 1.0
        half = int((high - low) / width / 2) + 12
        return cls((low + high) / 2 - half * width, width, 2 * half + 1)

    def places(self, values: Floats) -> Floats:
        return ((values - self.first) / self.bin).clip(0, self.size - 1.001)

    def counts(self, values: Floats) -> Floats:
        """Each value is shared between two bins, so no bin's edge decides anything."""
        return scans.shared_counts(values, self.first, self.bin, self.size)

    def density(self, values: Floats) -> Floats:
        return np.convolve(self.counts(values), BUMP, "same")


def entropy(values: Floats, kernel: float) -> float:
    """Lower for a sharper histogram."""
    grid = Grid.over(values, kernel)
    shares = grid.density(values)
    shares = shares[shares > 0] / shares.sum()
    return float(np.log(grid.bin) - shares @ np.log(shares))


@dataclass(frozen=True)
class Peak:
    place: float
    sd: float
    count: float  # of the values within 3 SD


def peaks_of(values: Floats, weight: float, kernel: float) -> list[Peak]:
    """In ascending order. Wider kernels follow `kernel`, for the levels that are noisier."""
    from scipy import signal  # slow to import

    found: list[Peak] = []
    ordered = np.sort(values)
    while True:
        grid = Grid.over(ordered[[0, -1]], kernel)
        density = weight * grid.density(values)
        tops, shape = signal.find_peaks(density, prominence=0)
        heights, dips = density[tops], shape["prominences"]
        sure = np.sqrt(2 * heights) - np.sqrt(2 * (heights - dips).clip(0)) > SURE_PEAK
        tops = tops[sure & (dips > DEEPEST_RIPPLE * heights)]
        places = grid.first + grid.bin * tops
        borders = [-np.inf, *(places[1:] + places[:-1]) / 2, np.inf]
        for place, basin in zip(places.tolist(), pairwise(borders), strict=False):
            own = ordered[slice(*np.searchsorted(ordered, basin))]
            peak = _measured(own, place, 2 * grid.bin)
            if all(abs(peak.place - other.place) > peak.sd + other.sd for other in found):
                found.append(peak)
        kernel = 4 * grid.bin
        if 8 * kernel >= ordered[-1] - ordered[0]:
            return sorted(found, key=lambda peak: peak.place)


def _measured(ordered: Floats, place: float, kernel: float) -> Peak:
    """The peak about `place`, whose width grows from the kernel's to that of its values."""
    sd = 2 * kernel
    for _ in range(6):
        low, high = ordered.searchsorted((place - 3 * sd, place + 3 * sd)).tolist()
        near, size = ordered[low:high], high - low
        sd = max(float(near[3 * size // 4] - near[size // 4]) / 1.349 if size else 0, kernel)
    return Peak(mode_near(near, place, sd), sd, size)


def mode_near(values: Floats, start: float, kernel: float) -> float:
    """By mean shift. Unlike a mean, it is not drawn towards the flicker on one side."""
    return scans.mean_shift(values[:: 1 + len(values) // 20_000], start, kernel, 6)
