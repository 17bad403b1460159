"""The capacitive transient and the leak under channels that a stimulus starts together.

The mean of the sweeps holds the channels' mean current as well. But at each instant the sweeps lie
on a ladder, whose place gives that mean current up to whole steps. Unlike the transient it changes
smoothly, which gives the whole steps.
"""

from __future__ import annotations

import math

import numpy as np

from sdmc._support.arrays import Floats, Readable
from sdmc.conditioning.correction import Response
from sdmc.conditioning.response import LEAD
from sdmc.conditioning.rests import robust_sd
from sdmc.data.sweeps import stacked
from sdmc.data.trace import Trace

FEWEST_SWEEPS, MOST_SWEEPS = 4, 100
MOST_SAMPLES = 2_000_000  # of those sweeps together
ON_LADDER = 0.3  # the sweeps' mean phase vector, which a noise of a quarter step leaves this long
SURE = 4.0  # SDs of a detail of the shape
NEGLIGIBLE = 0.15  # of the step
SLIP = 4  # instants on either side of a miscounted step, whose means show it
MISSING = 0.25  # of a move of the response, which the sweeps' mean may lack
SELDOM = 0.05  # the share of samples that such noise puts half a step from their level
RARE = 1e-3  # of the samples, which may lie beyond the outermost levels


def differences(trace: Trace) -> Trace | None:
    """Between neighbouring sweeps. They show the step, whatever the sweeps share."""
    sweeps = _usable(trace)
    return Trace.of(list(np.diff(stacked(sweeps), axis=0))) if sweeps else None


def response_under(trace: Trace, step: float) -> Response | None:
    """A response that is the same in every sweep."""
    rows = stacked(_usable(trace)) / step
    seen = np.isfinite(rows).sum(axis=0)
    turns = np.exp(2j * np.pi * np.nan_to_num(rows)) * np.isfinite(rows)
    for _ in range(2):  # each sweep has an offset of its own
        offsets = np.angle(np.einsum("kt,t->k", turns, turns.sum(axis=0).conj()))
        turns *= np.exp(-1j * offsets)[:, None]
        rows -= offsets[:, None] / (2 * np.pi)
    phases = turns.sum(axis=0)
    sure = np.flatnonzero((np.abs(phases) > ON_LADDER * seen) & (seen >= FEWEST_SWEEPS))
    if len(sure) <= np.count_nonzero(seen) / 2:
        return None
    means, instants = np.nansum(rows, axis=0) / seen.clip(1), np.arange(len(seen))
    opened = np.unwrap((means - np.angle(phases) / (2 * np.pi))[sure], period=1)
    opened = _without_slips(opened, means[sure])
    opened = _from_closed(opened, means[sure], (rows - means)[:, sure])
    shape = (means - np.interp(instants, sure, opened))[seen > 0]
    shape = _denoised(np.interp(instants, instants[seen > 0], shape))
    if not _is_real(shape[seen > 0], means[seen > 0], float(np.nanvar(rows)) / len(rows)):
        return None
    # A whole step that was miscounted would add a level.
    if _range(rows - shape) > _range(rows) + 0.5:
        return None
    return Response(step * (shape - shape[0]), np.ones(len(trace.starts)))


def _without_slips(opened: Floats, means: Floats) -> Floats:
    """Noise, or events in half of the sweeps at once, can miscount a step. The response then jumps
    by a whole step that some sweeps do not make, which is taken back."""
    from scipy import ndimage

    edge = np.repeat([-1 / SLIP, 1 / SLIP], SLIP)
    jumps, made = (ndimage.correlate1d(y, edge, mode="nearest") for y in (means - opened, means))
    steps = np.sign(jumps)
    is_peak = np.abs(jumps) == ndimage.maximum_filter1d(np.abs(jumps), 4 * SLIP + 1)
    is_slip = is_peak & (np.abs(jumps - steps) < MISSING) & ((jumps - made) * steps > MISSING)
    return np.asarray(opened + np.cumsum(steps * is_slip))


def _is_real(shape: Floats, means: Floats, chance: float) -> bool:
    """Noise gives the shape spikes too, but they do not last, and the sweeps' mean lacks them.
    Whole steps may be gating, unless that mean has twice the variance that `chance` gives it."""
    from scipy import ndimage

    moves = np.diff(shape)
    if np.sum(moves * np.diff(means)) <= (1 - MISSING) * np.sum(moves**2):
        steps = 0 if means.var() > 2 * chance else np.rint(shape - np.median(shape))
        shape = ndimage.uniform_filter1d(shape - steps, math.ceil(LEAD * len(shape)))
    return bool(np.ptp(shape) >= NEGLIGIBLE)


def _from_closed(opened: Floats, means: Floats, spreads: Floats) -> Floats:
    """Channels that start or stop within a few samples leave no ladder to follow, and whole steps
    go uncounted. But where the sweeps begin or end alike, all channels are closed."""
    stir, lead = np.mean(np.abs(spreads) > 0.5, axis=0), math.ceil(LEAD * len(opened))
    if stir[:lead].mean() > SELDOM or stir.max() <= SELDOM:
        return opened
    course, first = opened - np.median(opened[:lead]), _silence(stir)
    low, high = np.nanquantile(course + spreads, [SELDOM / 5, 1 - SELDOM / 5])
    below, above = max(math.floor(0.25 - low), 0), max(math.floor(0.25 + high), 0)
    if below and above:  # the end that leaves less leak, since one voltage drives both currents
        leak = (means - np.median(means[:lead]) - course)[stir > SELDOM].mean()
        course[first:] += below if abs(leak - below) < abs(leak + above) else -above
    if stir[-lead:].mean() <= SELDOM:
        course[len(course) - _silence(stir[::-1]) :] -= np.rint(np.median(course[-lead:]))
    return np.asarray(course + np.median(opened[:lead]))


def _silence(stir: Floats) -> int:
    """For how many instants the sweeps begin alike."""
    excess = np.cumsum(stir - 2 * SELDOM)
    lowest = np.minimum.accumulate(excess)
    return int(excess[: (excess - lowest).argmax() + 1].argmin()) + 1


def _usable(trace: Trace) -> list[Readable]:
    """Some of the sweeps that hold samples, if there are enough and all are of one length."""
    most = min(MOST_SWEEPS, MOST_SAMPLES * len(trace.starts) // len(trace))
    if min(len(trace.starts), most) < FEWEST_SWEEPS or len(set(map(len, trace.sweeps))) > 1:
        return []
    held = [sweep for sweep in trace.sweeps if not np.isnan(sweep).all()]
    if len(held) < FEWEST_SWEEPS:
        return []
    return [held[i] for i in np.linspace(0, len(held) - 1, min(len(held), most)).astype(np.intp)]


def _denoised(shape: Floats) -> Floats:
    """Ever wider means, with those details between them that stand out from the noise."""
    from scipy import ndimage

    details, width = np.zeros(len(shape)), 3
    while width < len(shape) / 8:
        smoother = ndimage.uniform_filter1d(shape, width, mode="nearest")
        detail = shape - smoother
        stands_out = ndimage.maximum_filter1d(np.abs(detail), width) > SURE * robust_sd(detail)
        details, shape, width = details + detail * stands_out, smoother, 2 * width + 1
    return np.asarray(shape + details)


def _range(values: Floats) -> float:
    return float(np.ptp(np.nanquantile(values, [RARE, 1 - RARE])))
