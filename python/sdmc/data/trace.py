"""A working copy of a recording: its sweeps laid end to end."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from sdmc._support.arrays import Floats, Integers, Samples
from sdmc.data.stretches import first_positions
from sdmc.data.sweeps import spans


@dataclass(frozen=True, eq=False)
class Trace:
    values: Floats  # NaN in the gaps
    starts: Integers  # the position of each sweep's first sample

    @classmethod
    def of(cls, sweeps: Sequence[Samples], gaps: Integers | None = None) -> Trace:
        trace = cls(np.concatenate(sweeps, dtype=np.float64), np.array(first_positions(sweeps)))
        if gaps is not None:
            trace.blank(gaps)
        return trace

    @cached_property
    def sweeps(self) -> list[Floats]:
        """Views, so they follow every change."""
        return [self.values[a:b] for a, b in pairwise([*self.starts.tolist(), len(self.values)])]

    def add(self, signal: Callable[[Floats], Floats], factor: float) -> None:
        """Add a multiple of a function of the position, in place."""
        for span in spans(len(self.values)):
            self.values[span] += factor * signal(np.arange(span.start, span.stop, dtype=float))

    def blank(self, stretches: Integers) -> None:
        for first, stop in stretches.tolist():
            self.values[first:stop] = np.nan
