"""Where the current rests between the levels of a ladder."""

from __future__ import annotations

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.conditioning.cleaning import Cleaned
from sdmc.conditioning.histogram import peaks_of
from sdmc.conditioning.rests import robust_sd, windows_of
from sdmc.levels.ladder import BLIND, NEAR, REPEATED, SURE_VISIT, Ladder

BETWEEN = 0.02  # of the rests away from the commonest level: fewer are not worth a warning


def between_levels(ladder: Ladder, width: int, cleaned: Cleaned) -> tuple[Floats, bool]:
    """The other peaks, in steps from the bottom, and whether it rests there or anywhere between.

    The windows are wider than any flank, and than the turning point of any flicker.
    """
    windows = windows_of(cleaned.trace, max(width, (BLIND + 1) * cleaned.span))
    # In fast gating, or much noise, a window may hold a jump and still count as quiet.
    if windows is None or windows.quiet > NEAR / 2 * ladder.step**2:
        return np.empty(0), False
    places, top = ladder.places(windows.still().means), ladder.size - 1
    places = places[(places > -NEAR) & (places < top + NEAR)]
    if len(places) == 0:
        return np.empty(0), False
    nearest = np.rint(places).astype(int)
    misses, counts = np.abs(places - nearest), np.bincount(nearest)
    least = max(cleaned.kernel, windows.noise / 2) / ladder.step
    peaks = np.array([peak.place for peak in peaks_of(places, windows.weight, least)])
    if len(peaks):
        distances = np.abs(peaks - np.arange(ladder.size)[:, None])
        peaks = np.delete(peaks, distances.argmin(axis=1)[distances.min(axis=1) < NEAR])
    peaks = peaks[(peaks > 0) & (peaks < top)]

    sds = np.array([robust_sd(misses[nearest == level]) for level in range(ladder.size)])
    n_between = np.sum(misses > np.maximum(NEAR, SURE_VISIT * sds.clip(least))[nearest])
    enough = max(REPEATED / windows.weight, BETWEEN * (len(places) - counts.max()))
    return peaks, bool(len(peaks) or n_between > enough)
