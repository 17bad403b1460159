"""A time course that all sweeps share, as when a step of voltage or pressure starts them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from sdmc._support.arrays import Floats

N_PARTS = 8  # of a sweep, between which the activity is compared
FALSE_ALARM = 1e-3
STIRRING = 0.05  # of the peak activity: the channels have started


@dataclass(frozen=True)
class Stimulus:
    """From the sample `first` of each sweep to before `stop`."""

    first: int
    stop: int
    starts_closed: bool  # it finds next to no channel open


def stimulus_between(counts: Floats, first: int, stop: int) -> Stimulus:
    """`counts` has a row of open counts for each sweep, with NaN in the gaps."""
    course = _mean(counts[:, first:stop], axis=0)
    seen = course[np.isfinite(course)]
    earlier = _mean(counts[:, : first + 1].ravel(), axis=0)
    start = earlier if np.isfinite(earlier) else seen[0] if len(seen) else np.inf
    return Stimulus(first, stop, bool(start <= STIRRING * seen.max(initial=0)))


def find_stimulus(counts: Floats) -> Stimulus | None:
    """The part of the sweeps in which channels are active, if that depends on the time in them."""
    course = _mean(counts, axis=0)
    seen = np.flatnonzero(np.isfinite(course))
    if len(counts) < 2 or len(seen) < N_PARTS**2:
        return None
    # A time course is fastest at its start, so each part is also tried at finer scales.
    active = seen[course[seen] > 0]
    starts = [seen[0], *active[:1]]
    ends = [
        (start, start + (seen[-1] + 1 - start) // N_PARTS**k) for start in starts for k in (0, 1)
    ]
    parts = (counts[:, a:b] for a, b in ends if b - a >= N_PARTS)
    if not (_wait_together(counts[:, seen]) or any(map(_depends_on_time, parts))):
        return None
    stirs = int(np.argmax(course > STIRRING * np.nanmax(course)))
    earlier = seen[seen < stirs]
    first = int(
        earlier[course[earlier] <= np.median(course[earlier])][-1] if len(earlier) else stirs
    )
    return stimulus_between(counts, first, int(active[-1]) + 1)


def _wait_together(counts: Floats) -> bool:
    """Whether even the earliest first opening comes late for the scatter of the others. In steady
    sweeps those waits are exponential, or have more short ones still."""
    is_open = counts > 0
    opens = is_open.any(axis=1)
    waits = np.where(opens, is_open.argmax(axis=1), counts.shape[1])
    ratio = len(waits) * waits.min() / np.sum(waits - waits.min() + 1)
    return bool((opens.sum() - 1) * np.log1p(ratio) > -np.log(FALSE_ALARM))


def _depends_on_time(counts: Floats) -> bool:
    """An analysis of variance with repeated measures, whose degrees of freedom allow for the
    correlation of neighbouring parts (Greenhouse and Geisser)."""
    table = np.column_stack([_mean(part, axis=1) for part in np.array_split(counts, N_PARTS, 1)])
    table = table[:, np.isfinite(table).any(axis=0)]
    table = table[np.isfinite(table).all(axis=1)]
    if min(table.shape) < 2:
        return False
    table = table - table.mean(axis=1, keepdims=True)
    course, others = table.mean(axis=0), len(table) - 1
    scatter = (table - course).T @ (table - course) / others + 1e-12 * np.eye(len(course))
    df = np.trace(scatter) ** 2 / np.sum(scatter**2)
    ratio = len(table) * (course @ course) / np.trace(scatter)
    return bool(special.fdtrc(df, df * others, ratio) < FALSE_ALARM)


def _mean(values: Floats, axis: int) -> Floats:
    """Without the gaps, and NaN if nothing is left."""
    seen = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(values.sum(axis, float, where=seen) / seen.sum(axis))
