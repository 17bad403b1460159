"""Thinned sweeps that still know where their samples were, and sums over blocks of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sdmc.analysis.conditioning.correction import Correction, first_positions
from sdmc.arrays import Floats, Integers, Samples
from sdmc.sweeps import CHUNK, spans


@dataclass(frozen=True)
class Blocks:
    """Means over consecutive blocks. No block crosses the end of a sweep or is empty."""

    positions: Floats
    means: Samples  # real or complex
    counts: Floats
    sweep: Integers


@dataclass(frozen=True)
class Series:
    """Sample i of sweep j is at the position starts[j] + every · i."""

    sweeps: list[Floats]
    starts: list[int]
    every: int

    @classmethod
    def of(cls, sweeps: Sequence[Samples], correction: Correction, every: int) -> Series:
        return cls(correction.apply(sweeps, every), first_positions(sweeps), every)

    @property
    def size(self) -> int:
        return sum(map(len, self.sweeps))

    @property
    def low(self) -> float:
        return float(np.fmin.reduce([np.fmin.reduce(sweep) for sweep in self.sweeps]))

    @property
    def high(self) -> float:
        return float(np.fmax.reduce([np.fmax.reduce(sweep) for sweep in self.sweeps]))

    def holding(self, sweeps: list[Floats]) -> Series:
        return Series(sweeps, self.starts, self.every)

    def pieces(self, size: int = CHUNK) -> Iterator[tuple[int, Floats, Floats]]:
        """Views of at most `size` samples, each with its sweep's number and its positions."""
        for number, (sweep, start) in enumerate(zip(self.sweeps, self.starts, strict=True)):
            for span in spans(len(sweep), size):
                positions = start + self.every * np.arange(span.start, span.stop, dtype=float)
                yield number, sweep[span], positions

    def add(self, correction: Correction, factor: float) -> None:
        """Add a multiple of the correction's drift and hum, in place."""
        for _, values, positions in self.pieces():
            values += factor * correction(positions)

    def averaged(self, width: int) -> Series:
        """The means of each `width` samples. Sweeps shorter than that keep one sample."""
        sweeps = [
            y[: len(y) // width * width].reshape(-1, width).mean(axis=1)
            if len(y) >= width
            else np.full(1, np.nan)
            for y in self.sweeps
        ]
        starts = [start + self.every * (width - 1) // 2 for start in self.starts]
        return Series(sweeps, starts, self.every * width)

    def blocks(
        self, length: int, cycles_per_sample: float = 0.0, period: float = 0.0, width: int = 1
    ) -> Blocks:
        """The means of y over blocks of `length` samples.

        With `cycles_per_sample`, they are complex amplitudes of that frequency instead. With
        `period`, they are the means of exp(2πi y / period), with y averaged over `width`.
        """
        parts = []
        for number, values, positions in self.pieces(length * max(1, CHUNK // length)):
            firsts = np.arange(0, len(values), length)
            seen = ~np.isnan(values)
            counts = np.add.reduceat(seen, firsts, dtype=np.float64)
            weights = 1 / np.maximum(counts, 1)
            terms: Samples = np.where(seen, values, 0.0)
            if period:
                averages = running_mean(values, width)
                terms = seen * _turned(np.where(np.isnan(averages), terms, averages) / period)
            if cycles_per_sample:
                centres = np.repeat(np.add.reduceat(terms, firsts) * weights, length)
                terms = 2 * seen * (terms - centres[: len(terms)])
                terms = terms * _turned(-cycles_per_sample * positions)
            middles = np.add.reduceat(seen * positions, firsts) * weights
            means = np.add.reduceat(terms, firsts) * weights
            columns = (middles, means, counts, np.full(len(firsts), number))
            parts.append([column[counts > 0] for column in columns])
        return Blocks(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _turned(turns: Floats) -> Samples:
    """exp(2πi · turns). Single precision is several times as fast, and ample for a phase."""
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    result = np.empty(len(angle), dtype=np.complex128)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def running_mean(values: Floats, width: int) -> Floats:
    """Centred, and NaN wherever the window holds a gap or passes an end."""
    if width == 1:
        return values
    result = np.full(len(values), np.nan)
    if len(values) >= width:
        gaps = np.isnan(values)
        sums, holes = (np.append(0, np.cumsum(x)) for x in (np.where(gaps, 0, values), gaps))
        means = np.where(holes[width:] > holes[:-width], np.nan, sums[width:] - sums[:-width])
        result[(width - 1) // 2 :][: len(means)] = means / width
    return result
