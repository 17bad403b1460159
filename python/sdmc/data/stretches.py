"""Stretches of a recording: arrays with a row (first, one past the last) for each.

Positions count the samples of all sweeps, laid end to end.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sdmc._support.arrays import Booleans, Floats, Integers, Samples

LONG_GAP = 20  # samples


def no_stretches() -> Integers:
    return np.empty((0, 2), dtype=np.int64)


def first_positions(sweeps: Sequence[Samples]) -> list[int]:
    return [int(start) for start in np.cumsum([0, *map(len, sweeps[:-1])])]


def runs(mask: Booleans) -> Integers:
    """A row (first, one past the last) for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def merged(stretches: Integers) -> Integers:
    """The same positions as stretches that are in order and do not touch."""
    if len(stretches) == 0:
        return stretches
    ordered = stretches[np.argsort(stretches[:, 0], kind="stable")]
    reach = np.maximum.accumulate(ordered[:, 1])
    apart = ordered[1:, 0] > reach[:-1]
    return np.column_stack([ordered[np.append(True, apart), 0], reach[np.append(apart, True)]])


def missing(sweeps: Sequence[Samples]) -> Integers:
    """The stretches that are gaps in the input itself."""
    placed = zip(sweeps, first_positions(sweeps), strict=True)
    return merged(np.concatenate([start + runs(np.isnan(sweep)) for sweep, start in placed]))


def between_gaps(sweeps: Sequence[Floats]) -> list[Floats]:
    """Views of the sweeps, cut at each long gap. A fit would count the events it expects there."""
    pieces = []
    for sweep in sweeps:
        gaps = runs(np.isnan(sweep))
        edges = [0, *gaps[gaps[:, 1] - gaps[:, 0] >= min(LONG_GAP, len(sweep))].ravel(), len(sweep)]
        pieces += [sweep[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True) if b > a]
    return pieces
