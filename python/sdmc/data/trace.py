"""The sweeps of a recording, laid end to end."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from sdmc._support.arrays import Floats, Integers, Readable
from sdmc.data.stretches import first_positions
from sdmc.data.sweeps import stacked

MOST_HELD = 1 << 21  # samples that are held at once. A longer trace is computed where it is read.


@dataclass(frozen=True, eq=False)
class Trace:
    values: Readable  # NaN in the gaps
    starts: Integers  # the position of each sweep's first sample

    @classmethod
    def of(cls, sweeps: Sequence[Readable]) -> Trace:
        """A copy."""
        return cls(np.concatenate(sweeps, dtype=np.float64), np.array(first_positions(sweeps)))

    @classmethod
    def reading(cls, values: Readable, starts: Integers) -> Trace:
        """Of values that are computed. Those of a short trace are computed only once."""
        return cls(np.asarray(values) if len(values) <= MOST_HELD else values, starts)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def sweeps(self) -> list[Readable]:
        return [self.values[a:b] for a, b in pairwise([*self.starts.tolist(), len(self)])]

    def rows(self) -> tuple[Floats, int]:
        """A row for each of sweeps of one length, and how many samples apart its columns are."""
        every = -(-len(self) // MOST_HELD)
        if every == 1:
            return np.asarray(self.values).reshape(len(self.starts), -1), 1
        return stacked(sweep[::every] for sweep in self.sweeps), every
