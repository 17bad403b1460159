"""Conditions: the parts of a recording that must not be pooled, such as its voltages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmc._support.arrays import Integers, Samples
from sdmc.conditioning.histogram import peaks_of
from sdmc.conditioning.rests import robust_sd
from sdmc.data.stretches import first_positions, merged

SAME_VOLTAGE = 2.0  # mV: a smaller change hardly shows in the current
BLOCK = 16  # samples of which the median is taken, against the noise and the spikes of a monitor
LEAST_SHARE = 0.02  # of a recording: less is a transient or a test pulse


@dataclass(frozen=True, eq=False)
class Condition:
    stretches: Integers  # a row (first, one past the last) each, in order
    voltage: float | None = None  # mV

    @property
    def n_samples(self) -> int:
        return int(np.diff(self.stretches).sum())

    def others(self, n_samples: int) -> Integers:
        """The stretches that do not belong to it."""
        rows = np.concatenate([[0], self.stretches.ravel(), [n_samples]]).reshape(-1, 2)
        return rows[rows[:, 1] > rows[:, 0]]


def is_steady(held: Sequence[Condition], n_samples: int) -> bool:
    return [condition.n_samples for condition in held] == [n_samples]


def by_voltage(voltage: Sequence[Samples], left_out: Integers) -> list[Condition]:
    """The voltages that are held, in order of appearance. Ramps belong to none."""
    parts = []
    for sweep, start in zip(voltage, first_positions(voltage), strict=True):
        rows = np.pad(sweep, (0, -len(sweep) % BLOCK), "edge").reshape(-1, BLOCK)
        firsts = start + BLOCK * np.arange(len(rows))
        parts.append(
            (np.median(rows, axis=1), firsts, np.minimum(firsts + BLOCK, start + len(sweep)))
        )
    values, firsts, stops = map(np.concatenate, zip(*parts, strict=True))
    usable = np.isfinite(values) & (np.searchsorted(left_out.ravel(), firsts, "right") % 2 == 0)
    if not usable.any():
        return []
    kept, found = values[usable].astype(float), []
    peaks = peaks_of(kept, 1.0, SAME_VOLTAGE / 2)
    places = np.array([peak.place for peak in peaks] or [np.median(kept)])
    nearest = np.searchsorted((places[1:] + places[:-1]) / 2, values)
    for number, place in enumerate(places.tolist()):
        own = usable & (nearest == number)
        noise = robust_sd(np.diff(values)[own[1:] & own[:-1]])
        on = own & (np.abs(values - place) <= SAME_VOLTAGE + 4 * noise)
        if on.sum() > (1 - LEAST_SHARE) * len(kept):
            return [Condition(np.array([[0, stops[-1]]]), float(np.median(values[on])))]
        stretches = merged(np.column_stack([firsts, stops])[on])
        # A ramp passes through every voltage, but spends no longer there than next to it.
        beside = own & (np.abs(values - place) <= 2 * SAME_VOLTAGE + 8 * noise)
        if on.sum() > max(LEAST_SHARE * len(kept), 0.75 * beside.sum()):
            # The first and the last block may each hold a little of the next voltage.
            inner = stretches + BLOCK * ~np.isin(
                stretches, [*first_positions(voltage), stops[-1]]
            ) * [1, -1]
            found.append(Condition(inner[inner[:, 1] > inner[:, 0]], float(np.median(values[on]))))
    return sorted((c for c in found if c.n_samples), key=lambda c: int(c.stretches[0, 0]))
