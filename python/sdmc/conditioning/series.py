"""Thinned sweeps that still know where their samples were, and sums over blocks of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sdmc._support.arrays import Booleans, Floats, Integers, Samples
from sdmc.conditioning.correction import Correction, first_positions
from sdmc.data.sweeps import CHUNK, spans


@dataclass(frozen=True)
class Blocks:
    """Means over consecutive blocks. No block crosses the end of a sweep or is empty."""

    positions: Floats
    means: Samples  # real or complex
    counts: Floats
    sweep: Integers


@dataclass(frozen=True)
class Thinned:
    """Sample i of sweep j is at the position starts[j] + every · i."""

    sweeps: list[Floats]
    starts: list[int]
    every: int

    @classmethod
    def of(cls, sweeps: Sequence[Samples], correction: Correction, every: int) -> Thinned:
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

    def holding(self, sweeps: list[Floats]) -> Thinned:
        return Thinned(sweeps, self.starts, self.every)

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

    def averaged(self, width: int) -> Thinned:
        """The means of each `width` samples. Sweeps shorter than that keep one sample."""
        sweeps = [
            y[: len(y) // width * width].reshape(-1, width).mean(axis=1)
            if len(y) >= width
            else np.full(1, np.nan)
            for y in self.sweeps
        ]
        starts = [start + self.every * (width - 1) // 2 for start in self.starts]
        return Thinned(sweeps, starts, self.every * width)

    def blocks(self, length: int) -> Blocks:
        """The means of blocks of `length` samples."""
        return self._sum_blocks(length, lambda values, seen, first: values.sum(axis=1))

    def phases(self, length: int, period: float, width: int) -> Blocks:
        """The block means of exp(2πi y / period), with y first averaged over `width` samples."""

        def sums(values: Floats, seen: Booleans, first: Floats) -> Samples:
            averages = running_mean(np.where(seen, values, np.nan).ravel(), width).reshape(
                seen.shape
            )
            turns = np.where(np.isnan(averages), values, averages) / period
            # Single precision is several times as fast, and ample for a phase.
            angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
            real, imaginary = (
                np.sum(f(angle) * seen, axis=1, dtype=float) for f in (np.cos, np.sin)
            )
            return np.asarray(real + 1j * imaginary)

        return self._sum_blocks(length, sums)

    def amplitudes(self, length: int, cycles_per_sample: Floats) -> Blocks:
        """Each block's complex amplitude, with a column for each of these frequencies."""
        angles = 2 * np.pi * cycles_per_sample[:, None] * self.every * np.arange(length)
        waves = (np.cos(angles), -np.sin(angles))

        def sums(values: Floats, seen: Booleans, first: Floats) -> Samples:
            centres = values.sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
            centred = (values - centres[:, None]) * seen
            real, imaginary = (np.einsum("bt,ft->bf", centred, wave) for wave in waves)
            turned = np.exp(-2j * np.pi * first[:, None] * cycles_per_sample)
            return np.asarray(2 * (real + 1j * imaginary) * turned)

        return self._sum_blocks(length, sums)

    def _sum_blocks(
        self, length: int, sums: Callable[[Floats, Booleans, Floats], Samples]
    ) -> Blocks:
        """`sums` gets a row per block (0 in gaps), which samples are seen, and where rows start."""
        parts = []
        offsets = self.every * np.arange(length, dtype=float)
        for number, piece, positions in self.pieces(length * max(1, CHUNK // length)):
            values = np.append(piece, np.full(-len(piece) % length, np.nan)).reshape(-1, length)
            seen = ~np.isnan(values)
            values[~seen] = 0
            counts, first = seen.sum(axis=1).astype(float), positions[::length]
            weights = 1 / np.maximum(counts, 1)
            middles = first + np.einsum("bt,t->b", seen, offsets) * weights
            means = (sums(values, seen, first).T * weights).T
            columns = (middles, means, counts, np.full(len(counts), number))
            parts.append([column[counts > 0] for column in columns])
        return Blocks(*(np.concatenate(column) for column in zip(*parts, strict=True)))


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
