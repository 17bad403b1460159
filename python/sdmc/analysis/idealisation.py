"""The idealised path as a list of events."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sdmc._support.arrays import Booleans, Integers
from sdmc.data.stretches import first_positions

if TYPE_CHECKING:
    from sdmc.analysis.result import Analysis

GAP = -1


@dataclass(frozen=True, eq=False)
class Visits:
    """The visits to levels in one sweep, in order. Samples in gaps belong to none."""

    first: Integers  # the sample at which each begins
    lengths: Integers  # in samples
    levels: Integers  # the open count
    cut_before: Booleans  # it follows a gap or starts the sweep, so it may have begun earlier
    cut_after: Booleans

    @property
    def censored(self) -> Booleans:
        """Whether each may have lasted longer than was seen."""
        return self.cut_before | self.cut_after


def run_lengths(path: Integers) -> tuple[Integers, Integers]:
    """The value and the length of each run of equal values."""
    first = np.append(0, np.flatnonzero(path[1:] != path[:-1]) + 1)
    return path[first], np.diff(first, append=len(path))


def paths_with_gaps(result: Analysis) -> list[Integers]:
    """Copies of the paths, with `GAP` where a sample was missing or left out."""
    joined = np.concatenate(result.paths, dtype=np.int16)
    for first, stop in result.correction.gaps.tolist():
        joined[max(first, 0) : stop] = GAP
    return np.split(joined, first_positions(result.paths)[1:])


def events_by_sweep(result: Analysis) -> list[Visits]:
    return [_events(path) for path in paths_with_gaps(result)]


def start_times(result: Analysis) -> tuple[float, ...]:
    """When each sweep starts, in seconds."""
    return result.recording.start_times or (0.0,) * len(result.paths)


def _events(path: Integers) -> Visits:
    levels, lengths = run_lengths(path)
    seen = levels != GAP
    unseen = np.pad(~seen, 1, constant_values=True)
    first = np.cumsum(lengths) - lengths
    return Visits(first[seen], lengths[seen], levels[seen], unseen[:-2][seen], unseen[2:][seen])
