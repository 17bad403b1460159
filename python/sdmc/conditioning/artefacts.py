"""Samples that are not channel current: spikes, saturation and dropouts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdmc._support.arrays import Floats, Integers, Samples
from sdmc.conditioning.correction import Correction, chunks, merged, no_stretches, runs
from sdmc.data.sweeps import Extent

SHORTEST_STUCK = 4  # samples
RARE = 1e-4  # stretches per recording that may be taken for stuck by chance


class Limits(NamedTuple):
    """The usual range of the samples, and how far beyond it they may go."""

    low: float
    high: float
    room: float


def stuck(sweeps: Sequence[Samples], extent: Extent) -> tuple[Integers, Integers]:
    """The stretches at the limits of the amplifier, and other runs of one value.

    Noise makes both improbable. A trace without noise has neither.
    """
    repeats = inner = 0
    at_limit = np.zeros(2, dtype=int)
    limits = (extent.low, extent.high)
    for _, y in chunks(sweeps):
        inside = (y > extent.low) & (y < extent.high)
        inner += int(np.count_nonzero(inside))
        repeats += int(np.count_nonzero(inside[1:] & (y[1:] == y[:-1])))
        at_limit += [np.count_nonzero(y == limit) for limit in limits]
    nothing = no_stretches()
    share = (repeats + 1) / (inner + 1)
    if share > 0.5:
        return nothing, nothing

    # Filtered noise lingers, so its runs are several times as long as those of white noise.
    longest = 3 * np.log(RARE / extent.count) / np.log(share) + 8
    rails = [
        limit
        for limit, count in zip(limits, at_limit, strict=True)
        if count >= SHORTEST_STUCK and count > 3 * _next_inwards(sweeps, limit, extent)
    ]
    saturated, flat = [nothing], [nothing]
    for start, y in chunks(sweeps):
        saturated += [start + runs(y == rail) for rail in rails]
        equal = runs((y[1:] == y[:-1]) & ~np.isin(y[1:], rails))
        flat.append(start + equal[equal[:, 1] - equal[:, 0] >= longest] + [0, 1])
    return merged(np.concatenate(saturated)), merged(np.concatenate(flat))


def _next_inwards(sweeps: Sequence[Samples], limit: float, extent: Extent) -> int:
    """How many samples have the value nearest to the limit. In a tail, that is the commoner one."""
    nearest, count = np.inf, 0
    for _, y in chunks(sweeps):
        distances = np.abs(y[(y > extent.low) & (y < extent.high)].astype(np.float64) - limit)
        least = distances.min(initial=np.inf)
        if least <= nearest:
            count = count * (least == nearest) + int(np.count_nonzero(distances == least))
            nearest = least
    return count


def far_limits(values: Floats, step: float = 0.0) -> Limits:
    """Limits that leave room for the levels that are rare, before any level is known."""
    lowest, low, high, highest = np.quantile(values, [0.005, 0.05, 0.95, 0.995])
    # The wider quantiles would lie inside an artefact that lasts long.
    room = max(3 * (high - low), 6 * step)
    if room > 0:
        lowest, highest = max(lowest, low - room), min(highest, high + room)
    room = max(0.4 * (highest - lowest), 3.5 * step)
    return Limits(float(lowest), float(highest), float(room))


def excursions(sweeps: Sequence[Samples], limits: Limits, margin: int = 0) -> Integers:
    """The stretches outside the usual range that go too far, and `margin` samples on each side."""
    found = []
    for start, y in chunks(sweeps):
        beyond = np.nan_to_num(np.maximum(limits.low - y, y - limits.high))
        stretches = runs(beyond > 0)
        if len(stretches):
            stretches = stretches[np.maximum.reduceat(beyond, stretches[:, 0]) > limits.room]
        found.append(start + stretches + np.array([-margin, margin]))
    return merged(np.concatenate(found).clip(0, sum(map(len, sweeps))))


def blank(sweeps: Sequence[Floats], stretches: Integers) -> None:
    """Turn the stretches into gaps, in place."""
    if len(stretches):
        gaps = Correction(stretches)
        for start, y in chunks(sweeps):
            y[gaps.is_gap(np.arange(start, start + len(y), dtype=float))] = np.nan
