"""Idealises other samples as a result's own were, so that both lose the same brief events.

A result holds its path, but neither the rates behind it nor how many correlated samples were taken
for one. Both are recovered from the path.
"""

from __future__ import annotations

import math

import numpy as np

from sdmc._support.arrays import Floats, Integers
from sdmc.analysis.idealisation import GAP, paths_with_gaps
from sdmc.analysis.result import Analysis
from sdmc.data.samples import has_samples
from sdmc.engine import Engine, States
from sdmc.models.chain import SDMC
from sdmc.models.hmm import SDHMM

EXCERPT = 200_000  # samples around the middle event
HALVINGS = 7  # these find the redundancy to 3%


def idealised(
    result: Analysis, model: SDHMM[SDMC], sweeps: list[Floats], filter_width: float
) -> list[Integers]:
    """The paths of these corrected sweeps, with `GAP` in their gaps."""
    path, size = np.concatenate(paths_with_gaps(result)), len(model.means)
    transition = _counted_chain(path, size).transition_matrix(1.0)
    states = States(transition, np.full(size, 1 / size), model.means, model.noise_sd)
    if has_samples(result.recording):
        samples = np.concatenate(result.corrected())
        redundancy = _redundancy(states, samples, path, most=4.0 * result.thinning)
    else:  # that of white noise behind the filter: the sum of its correlations
        redundancy = max(1.0, 2 * math.sqrt(math.pi) * filter_width)
    return _viterbi(states, redundancy, sweeps)


def _counted_chain(path: Integers, size: int) -> SDMC:
    """Rates per sample. One more event and sample at each level keep the rare ones possible."""
    at = np.flatnonzero((path[1:] != path[:-1]) & (path[1:] != GAP) & (path[:-1] != GAP))
    rises = path[at + 1] > path[at]
    up, down = (1 + np.bincount(path[at[way]], minlength=size) for way in (rises, ~rises))
    time, movers = 1 + np.bincount(path[path != GAP], minlength=size), np.arange(1, size)
    return SDMC((up / time)[:-1] / movers[::-1], (down / time)[1:] / movers)


def _redundancy(states: States, samples: Floats, path: Integers, most: float) -> float:
    """The one that gives the path's own count of events, which falls as it rises."""
    moves = np.flatnonzero(np.diff(path))
    first = max(moves[len(moves) // 2] - EXCERPT // 2, 0) if len(moves) else 0
    samples, path = samples[first : first + EXCERPT], path[first : first + EXCERPT]
    low, high = 1.0, most
    for _ in range(HALVINGS):
        middle = math.sqrt(low * high)
        (found,) = _viterbi(states, middle, [samples])
        is_too_keen = np.count_nonzero(np.diff(found)) > np.count_nonzero(np.diff(path))
        low, high = (middle, high) if is_too_keen else (low, middle)
    return low


def _viterbi(states: States, redundancy: float, sweeps: list[Floats]) -> list[Integers]:
    paths = Engine(sweeps).viterbi(states._replace(sds=states.sds * math.sqrt(redundancy)))
    return [np.where(np.isnan(y), GAP, path) for y, path in zip(sweeps, paths, strict=True)]
