"""Samples that are not channel current: saturation, dropouts, padding and glitches."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sdmc._support.arrays import Floats, Integers, Samples
from sdmc.conditioning.correction import chunks, merged, no_stretches, runs
from sdmc.conditioning.pilot import observed

RARE = 1e-4  # stretches per recording that may be taken for stuck by chance
LINGERING = 3  # filtered noise repeats a value this many times as long as white noise does


def stuck(sweeps: Sequence[Samples]) -> tuple[Integers, Integers]:
    """The stretches at the limits of the amplifier, and other runs of one value.

    Noise makes both improbable. A trace without noise has neither. Zero is never a limit: it is
    what a program pads an aborted sweep with.
    """
    low = float(np.fmin.reduce([np.fmin.reduce(sweep) for sweep in sweeps]))
    high = float(np.fmax.reduce([np.fmax.reduce(sweep) for sweep in sweeps]))
    repeats = inner = 0
    for _, y in chunks(sweeps):
        inside = (y > low) & (y < high) & (y != 0)
        inner += int(np.count_nonzero(inside))
        repeats += int(np.count_nonzero(inside[1:] & (y[1:] == y[:-1])))
    nothing, share = no_stretches(), (repeats + 1) / (inner + 1)
    if share > 0.5:
        return nothing, nothing

    longest = LINGERING * (np.log(RARE / sum(map(len, sweeps))) / np.log(share) + LINGERING)
    rails = [end for end in (low, high) if end != 0 and _is_rail(sweeps, end)]
    saturated, flat = [nothing], [nothing]
    for start, y in chunks(sweeps):
        saturated += [start + runs(y == rail) for rail in rails]
        equal = runs((y[1:] == y[:-1]) & ~np.isin(y[1:], rails))
        flat.append(start + equal[equal[:, 1] - equal[:, 0] >= longest] + [0, 1])
    return merged(np.concatenate(saturated)), merged(np.concatenate(flat))


def _is_rail(sweeps: Sequence[Samples], end: float) -> bool:
    """Whether samples pile up at this end. In a tail, the next value inwards is the commoner."""
    at_end, nearest, at_nearest = 0, np.inf, 0
    for _, y in chunks(sweeps):
        distances = np.abs(y.astype(np.float64) - end)
        at_end += int(np.count_nonzero(distances == 0))
        least = distances.min(initial=np.inf, where=distances > 0)
        if least <= nearest:
            at_nearest = at_nearest * (least == nearest) + int(np.count_nonzero(distances == least))
            nearest = least
    return at_end > LINGERING * at_nearest


def quantum(sweeps: Sequence[Samples]) -> float:
    """The digitiser's step. It is 0 without noise, where the only steps are the channels'."""
    values = observed(sweeps)
    changes = np.flatnonzero(np.diff(values))
    if len(changes) < 2 or np.median(np.diff(changes)) > LINGERING:
        return 0.0
    return float(np.median(np.diff(np.unique(values))))


def excursions(
    sweeps: Sequence[Samples], usual: Floats, farthest: Floats, margin: int = 0
) -> Integers:
    """The stretches outside the `usual` range that also leave the range `farthest`, each with
    `margin` samples on both sides."""
    found = []
    for start, y in chunks(sweeps):
        stretches = runs((y < usual[0]) | (y > usual[1]))
        if len(stretches):
            too_far = (y < farthest[0]) | (y > farthest[1])
            stretches = stretches[np.logical_or.reduceat(too_far, stretches[:, 0])]
        found.append(start + stretches + np.array([-margin, margin]))
    return merged(np.concatenate(found).clip(0, sum(map(len, sweeps))))
