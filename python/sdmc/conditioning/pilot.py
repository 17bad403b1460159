"""A small, standardised excerpt of a recording, on which starting values are tried out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmc._support.arrays import Floats, Samples
from sdmc.data.sweeps import spans

N_PIECES = 24


@dataclass(frozen=True)
class Pilot:
    """`sweeps` hold (y − origin) / scale, with far outliers turned into gaps."""

    sweeps: list[Floats]
    origin: float
    scale: float

    @property
    def values(self) -> Floats:
        return observed(self.sweeps)


def observed(sweeps: Sequence[Samples]) -> Floats:
    """All samples that are not gaps."""
    joined = np.concatenate(sweeps, dtype=np.float64)
    return np.asarray(joined[~np.isnan(joined)])


def excerpt(sweeps: Sequence[Samples], size: int) -> list[Samples]:
    """About `size` samples: pieces spread over the recording, and those with its extremes.

    A level that is visited once in an hour is thus still seen.
    """
    total = sum(map(len, sweeps))
    if total <= size:
        return list(sweeps)
    pieces = [sweep[span] for sweep in sweeps for span in spans(len(sweep), size // N_PIECES)]
    highs = np.array([np.fmax.reduce(piece) for piece in pieces], dtype=float)
    lows = np.array([np.fmin.reduce(piece) for piece in pieces], dtype=float)
    usable = np.flatnonzero(~np.isnan(highs))
    count = min(len(usable), size * len(pieces) // total)
    spread = np.linspace(0, len(usable) - 1, count - 2 * (count // 6)).astype(int)
    extremes = [np.argsort(key[usable], kind="stable")[: count // 6] for key in (lows, -highs)]
    return [pieces[i] for i in usable[np.unique(np.concatenate([spread, *extremes]))]]


def take_pilot(sweeps: Sequence[Samples], size: int = 24_000) -> Pilot:
    pieces = excerpt(sweeps, size)
    values = np.sort(observed(pieces))
    origin = float(values[len(values) // 2])
    low, high = _range_without_outliers(values)
    scale = float(np.std((values[(values >= low) & (values <= high)] - origin) / (high - low)))
    scale *= high - low
    standardised = []
    for piece in pieces:
        y = piece.astype(np.float64)
        y[(y < low) | (y > high)] = np.nan
        standardised.append((y - origin) / scale)
    return Pilot(standardised, origin, scale)


def _range_without_outliers(ordered: Floats) -> tuple[float, float]:
    """Leave out the few samples that lie twice the range of all the others away from them."""
    tail = min(3 + len(ordered) // 2000, len(ordered) // 10)
    low, high = ordered[tail], ordered[-1 - tail]
    if high > low:
        ordered = ordered[np.abs(ordered - (low + high) / 2) <= 2.5 * (high - low)]
    return float(ordered[0]), float(ordered[-1])


def noise_from_differences(sweeps: Sequence[Samples], lag: int = 1) -> float:
    """The noise SD, from the smaller changes over `lag` samples, which hold no jump."""
    changes = np.abs(observed([sweep[lag:] - sweep[:-lag] for sweep in sweeps]))
    if len(changes) == 0:
        return 0.0
    # The root mean square of the smaller half, unlike a quantile, survives coarse digitisation.
    half = len(changes) // 2
    smaller = np.partition(changes, half)[: half + 1]
    return float(np.sqrt(np.mean(smaller**2)) / 0.5341)  # its value for unit Gaussian noise
