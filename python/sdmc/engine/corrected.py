"""Samples that the core corrects as they are read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sdmc import _core
from sdmc._support.arrays import Floats, Integers, Readable, Samples

Knots = tuple[Floats, Floats]  # of a curve, and its values there


@dataclass(frozen=True, eq=False)
class Corrected:
    """Some `positions` of sweeps that are laid end to end. A slice of it reads nothing yet."""

    source: _core.Corrected
    positions: range

    @classmethod
    def of(
        cls,
        sweeps: Sequence[Samples],
        gaps: Integers,
        drift: Knots,
        hum: Sequence[tuple[float, Knots, Knots]],
        shape: Floats,
        gains: Floats,
    ) -> Corrected:
        """corrected.hpp has the equation."""
        source = _core.Corrected(sweeps, gaps.ravel(), drift, hum, shape, gains)
        return cls(source, range(sum(map(len, sweeps))))

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, span: slice) -> Corrected:
        return Corrected(self.source, self.positions[span])

    def __array__(self, dtype: object = None, copy: object = None) -> Floats:
        return self.source.read(self.positions.start, self.positions.step, len(self))


def for_core(sweeps: Sequence[Readable]) -> list[Any]:
    return [
        (y.source, y.positions.start, y.positions.step, len(y)) if isinstance(y, Corrected) else y
        for y in sweeps
    ]
