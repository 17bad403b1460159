"""Samples that are not channel current: saturation, dropouts, padding and glitches."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sdmc._support.arrays import Floats, Integers, Samples
from sdmc.data.stretches import merged, no_stretches, runs
from sdmc.data.sweeps import observed

RARE = 1e-4  # stretches per recording that may be taken for stuck by chance
LINGERING = 3  # filtered noise repeats a value this many times as long as white noise does


def stuck(values: Floats) -> tuple[Integers, Integers]:
    """The stretches at the limits of the amplifier, and other runs of one value.

    Noise makes both improbable. A trace without noise has neither. Zero is never a limit: it is
    what a program pads an aborted sweep with.
    """
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    inside, repeats = (values > low) & (values < high) & (values != 0), values[1:] == values[:-1]
    share = (np.count_nonzero(inside[1:] & repeats) + 1) / (np.count_nonzero(inside) + 1)
    if share > 0.5:
        return no_stretches(), no_stretches()
    at_rail = np.zeros(len(values), dtype=bool)
    next_inwards = values.min(initial=high, where=inside), values.max(initial=low, where=inside)
    for end, neighbour in zip((low, high), next_inwards, strict=True):
        # Samples pile up at a limit. In a tail, the next value inwards is the commoner.
        if end != 0 and np.sum(values == end) > LINGERING * np.sum(values == neighbour):
            at_rail |= values == end
    equal = runs(repeats & ~at_rail[1:])
    longest = LINGERING * (np.log(RARE / len(values)) / np.log(share) + LINGERING)
    return runs(at_rail), equal[np.diff(equal)[:, 0] >= longest] + [0, 1]


def quantum(sweeps: Sequence[Samples]) -> float:
    """The digitiser's step. It is 0 without noise, where the only steps are the channels'."""
    values = observed(sweeps)
    changes = np.flatnonzero(np.diff(values))
    if len(changes) < 2 or np.median(np.diff(changes)) > LINGERING:
        return 0.0
    return float(np.median(np.diff(np.unique(values))))


def excursions(values: Floats, usual: Floats, farthest: Floats, margin: int = 0) -> Integers:
    """The stretches outside the `usual` range that also leave the range `farthest`, each with
    `margin` samples on both sides."""
    stretches = runs((values < usual[0]) | (values > usual[1]))
    if len(stretches):
        too_far = (values < farthest[0]) | (values > farthest[1])
        stretches = stretches[np.logical_or.reduceat(too_far, stretches[:, 0])]
    return merged((stretches + np.array([-margin, margin])).clip(0, len(values)))
