"""The filter's width: over how many samples a trace is correlated, and so how much to thin."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sdmc._support.arrays import Floats, Integers, Readable
from sdmc._support.quantiles import quantile
from sdmc.data.sweeps import observed
from sdmc.models.gaussian_filter import width_of

NEGLIGIBLE = 0.1  # a correlation between kept samples that the fit can bear
SMOOTH_GROWTH = 1.9  # jumps and rough noise less than double the variogram when the lag doubles
SLOW_DECAY = 0.07  # a correlation that falls less when the lag doubles is slow noise, not a filter
LAGS = sorted({round(2 ** (k / 2)) for k in range(15)})
FEWEST_SPANS = 50  # in a sweep, for a span to be measured


def smooth_span(sweeps: Sequence[Readable]) -> int:
    """The lag up to which the trace is smooth, as only a filter makes it. It needs no levels."""
    length = sum(map(len, sweeps)) / len(sweeps)
    for lag in LAGS:
        if FEWEST_SPANS * lag > length:
            return lag
        # The small changes show the noise between slow jumps, and all of them show fast jumps.
        for spread in (noise_from_differences, _typical_change):
            if spread(sweeps, 2 * lag) ** 2 <= SMOOTH_GROWTH * spread(sweeps, lag) ** 2:
                return lag
        if noise_from_differences(sweeps, lag) == 0:
            return lag
    return LAGS[-1]


def noise_from_differences(sweeps: Sequence[Readable], lag: int = 1) -> float:
    """The noise SD, from the smaller changes over `lag` samples, which hold no jump."""
    changes = _changes(sweeps, lag)
    if len(changes) == 0:
        return 0.0
    # The root mean square of the smaller half, unlike a quantile, survives coarse digitisation.
    half = len(changes) // 2
    smaller = np.partition(changes, half)[: half + 1]
    return float(np.sqrt(np.mean(smaller**2)) / 0.5341)  # its value for unit Gaussian noise


def _changes(sweeps: Sequence[Readable], lag: int) -> Floats:
    """The size of each change over `lag` samples within a sweep."""
    joined = _with_gaps_between(sweeps, lag)
    return np.abs(observed([joined[lag:] - joined[:-lag]]))


def _with_gaps_between(sweeps: Sequence[Readable], size: int) -> Floats:
    gap = np.full(size, np.nan)
    return np.concatenate([part for sweep in sweeps for part in (sweep, gap)])


def _typical_change(sweeps: Sequence[Readable], lag: int) -> float:
    changes = _changes(sweeps, lag)
    if len(changes) == 0:
        return 0.0
    return float(np.sqrt(np.mean(np.minimum(changes, quantile(changes, 0.99)) ** 2)))


def span_of_residuals(residuals: Sequence[Floats], most: int) -> int:
    """The lag at which the correlation is negligible, or at which more thinning stops helping."""
    rho = autocorrelation(residuals, 2 * most)
    chance = 2 / math.sqrt(sum(map(len, residuals)))
    for lag in range(1, most):
        # Noise that swings to the other side does not look like an event.
        if rho[lag] < NEGLIGIBLE + chance or 0.6 > rho[lag] > rho[2 * lag] > rho[lag] - SLOW_DECAY:
            return lag
    return most


def span_of_jumps(residuals: Sequence[Floats], paths: Sequence[Integers], reach: int) -> int:
    """The span of the filter that has rounded the jumps. The residuals are in steps."""
    sums, jumps = (
        np.append(0, np.nancumsum(np.concatenate(residuals))),
        np.diff(np.concatenate(paths)),
    )
    at, edges = 1 + np.flatnonzero(jumps), np.cumsum([0, *map(len, paths)])
    at = at[np.searchsorted(edges, at - reach, "right") == np.searchsorted(edges, at + reach)]
    area = (2 * sums[at] - sums[at - reach] - sums[at + reach]) / jumps[at - 1]
    if len(area) < 10:
        return 1
    # A Gaussian filter of width w leaves the area 0.8 w between a jump and its trace.
    return _span_of_width((area.mean() - 2 * area.std() / math.sqrt(len(area))) / 0.8)


def span_of_filter(cutoff: float, dt: float) -> int:
    """For a Gaussian or Bessel filter that is 3 dB down at `cutoff`."""
    return _span_of_width(width_of(cutoff, dt))


def _span_of_width(width: float) -> int:
    """The lag at which white noise through a Gaussian filter has a negligible correlation."""
    return max(1, math.ceil(2 * width * math.sqrt(-math.log(NEGLIGIBLE)) - 0.1))


def autocorrelation(sweeps: Sequence[Floats], n_lags: int) -> Floats:
    """About zero, for lags 0..n_lags, over the pairs that hold no gap."""
    joined = _with_gaps_between(sweeps, n_lags)
    seen = ~np.isnan(joined)
    values, size = np.where(seen, joined, 0.0), len(joined)
    sums = [np.einsum("i,i", values[lag:], values[: size - lag]) for lag in range(n_lags + 1)]
    counts = [np.count_nonzero(seen[lag:] & seen[: size - lag]) for lag in range(n_lags + 1)]
    covariances = np.array(sums) / np.maximum(counts, 1)
    return np.asarray(covariances / max(covariances[0], 1e-300))
