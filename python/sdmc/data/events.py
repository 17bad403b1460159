"""An event list: the dwells of a recording that is already idealised."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from sdmc._support import checks
from sdmc._support.arrays import Floats, Integers, frozen
from sdmc._support.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Events:
    """Dwells in segments. Within a segment, each dwell begins where the last one ended.

    Args:
        durations: Seconds, an array for each segment.
        levels: The level of each dwell, like `durations`. 0 is closed.
        amplitudes: The current of each dwell in the file's unit, like `durations`. It is empty
            unless the file gives every one.
        start_times: When each segment starts in seconds, or None where that is not known.
        dt: The sampling interval of the recording in seconds, where the file states one.
        source: The file that it was read from.
        checksum: That file's SHA-256, in hexadecimal.
        notes: Sentences on how the file was read, and on everything that was left out.
    """

    durations: list[Floats]
    levels: list[Integers]
    amplitudes: list[Floats] = field(default_factory=list)
    start_times: tuple[float | None, ...] = ()
    dt: float | None = None
    source: str = ""
    checksum: str = ""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        durations = [checks.array(part, "A segment's durations") for part in self.durations]
        levels = [checks.array(part, "A segment's levels") for part in self.levels]
        lengths = list(map(len, durations))
        if lengths != list(map(len, levels)) or not min(lengths, default=0):
            raise InputError("Events need segments with dwells, and one level for each duration.")
        if any((part <= 0).any() for part in durations):
            raise InputError("Durations must be positive. To mark a gap, start a new segment.")
        if any((part < 0).any() or (part % 1).any() for part in levels):
            raise InputError("Levels must be whole numbers from 0.")
        object.__setattr__(self, "durations", durations)
        object.__setattr__(self, "levels", [frozen(part, np.int64) for part in levels])

    @property
    def n_dwells(self) -> int:
        """The number of dwells in all segments."""
        return sum(map(len, self.durations))

    @property
    def duration(self) -> float:
        """The seconds in all segments, without the gaps."""
        return float(sum(part.sum() for part in self.durations))

    def __repr__(self) -> str:
        size = f"{len(self.durations)} segment(s), {self.n_dwells} dwells, {self.duration:.6g} s"
        return "\n".join([f"Events: {size}", *self.notes])
