"""From a file's dwells, good and bad, to segments of good ones and notes on the rest."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from sdmc._support.arrays import Booleans, Floats, Integers, frozen
from sdmc._support.errors import InputError
from sdmc.data.events import Events

NO_DWELL = "It holds no dwell. Export it again."
MOST_NAMED = 5
HIGHEST_LEVEL = 1000  # a larger number comes from another column


@dataclass(frozen=True, eq=False)
class Dwells:
    """An element for each dwell in the file, with NaN where the file gives no value."""

    durations: Floats  # seconds
    levels: Floats
    amplitudes: Floats
    starts: Floats  # seconds
    begins_segment: Booleans
    places: Integers  # where the user finds each one
    place_name: str  # what `places` counts, such as "line"
    rejected: dict[str, Booleans] = field(default_factory=dict)  # by the reason
    dt: float | None = None
    notes: tuple[str, ...] = ()

    def where(self, chosen: Booleans) -> str:
        places = self.places[chosen]
        more = f" and {len(places) - MOST_NAMED} more" if len(places) > MOST_NAMED else ""
        return f"{self.place_name} {', '.join(map(str, places[:MOST_NAMED]))}{more}"


def starts_after(first: float, durations: Floats) -> Floats:
    """When each dwell starts. After a duration that makes no sense, that is not known."""
    steps = np.where(np.isfinite(durations) & (durations >= 0), durations, np.nan)
    return np.asarray(first + np.append(0.0, np.cumsum(steps))[:-1])


def as_events(dwells: Dwells) -> Events:
    """A dwell that cannot be used is a gap, so the next one starts a segment."""
    durations, levels = dwells.durations, dwells.levels
    if len(durations) == 0:
        raise InputError(NO_DWELL)
    if (odd := (np.abs(levels) > HIGHEST_LEVEL) | (np.floor(levels) < levels)).any():
        raise InputError(
            f"A level must be a whole number up to {HIGHEST_LEVEL}, but is {levels[odd][0]:g} "
            f"({dwells.where(odd)}). Check the order of the columns."
        )
    reasons = {
        **dwells.rejected,
        "have a negative duration": durations < 0,
        "have no duration": (durations == 0) | ~np.isfinite(durations),
        "have a negative level or none": ~(levels >= 0),
    }
    usable, notes = np.ones(len(durations), bool), list(dwells.notes)
    for reason, failing in reasons.items():
        if (found := failing & usable).any():
            notes.append(f"{found.sum()} dwell(s) {reason}, and are gaps: {dwells.where(found)}.")
            usable &= ~found
    if not usable.any():
        raise InputError(f"None of its dwells can be used. {' '.join(notes)}")

    begins = dwells.begins_segment | np.append(True, ~usable[:-1])
    if (repeated := usable & ~begins & (levels == np.roll(levels, 1))).any():
        notes.append(
            f"{repeated.sum()} dwell(s) have the level of the one before, and were not joined to "
            f"it: {dwells.where(repeated)}."
        )
    cuts, amplitudes = np.flatnonzero(begins[usable])[1:], dwells.amplitudes[usable]
    starts = dwells.starts[usable & begins].tolist()
    return Events(
        durations=np.split(durations[usable], cuts),
        levels=np.split(levels[usable].astype(np.int64), cuts),
        amplitudes=np.split(frozen(amplitudes), cuts) if np.isfinite(amplitudes).all() else [],
        start_times=tuple(start if np.isfinite(start) else None for start in starts),
        dt=dwells.dt,
        notes=tuple(notes),
    )
