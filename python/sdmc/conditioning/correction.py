"""What is taken out of a recording before it is fitted: gaps, baseline and interference."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sdmc._support.arrays import Booleans, Floats, Integers, Samples
from sdmc.data.stretches import first_positions, merged, no_stretches
from sdmc.data.sweeps import as_sweeps
from sdmc.data.trace import Trace
from sdmc.engine.corrected import Corrected, Knots


@dataclass(frozen=True, eq=False)
class Curve:
    """Straight lines between knots, and constant beyond them."""

    knots: Floats
    values: Floats

    @classmethod
    def constant(cls, value: float = 0.0) -> Curve:
        return cls(np.zeros(1), np.full(1, value))

    def __call__(self, positions: Floats) -> Floats:
        return np.asarray(np.interp(positions, self.knots, self.values))

    def scaled(self, factor: float, offset: float = 0.0) -> Curve:
        return Curve(self.knots, factor * self.values + offset)


@dataclass(frozen=True, eq=False)
class Tone:
    """A sinusoid whose amplitude and phase may change slowly."""

    cycles_per_sample: float
    cosine: Curve
    sine: Curve

    def __call__(self, positions: Floats) -> Floats:
        angle = 2 * np.pi * self.cycles_per_sample * positions
        return self.cosine(positions) * np.cos(angle) + self.sine(positions) * np.sin(angle)

    @property
    def amplitude(self) -> float:
        return float(np.hypot(self.cosine.values, self.sine.values).mean())


@dataclass(frozen=True, eq=False)
class Response:
    """What a stimulus adds to sweeps of one length: `shape` times each sweep's gain."""

    shape: Floats
    gains: Floats

    def __call__(self, positions: Floats) -> Floats:
        sweep, within = np.divmod(positions.astype(int), len(self.shape))
        return np.asarray(self.gains[sweep] * self.shape[within])


@dataclass(frozen=True, eq=False)
class Correction:
    """`gaps` has a row (first, one past the last) for each stretch that is left out, in order."""

    gaps: Integers = field(default_factory=no_stretches)
    drift: Curve = field(default_factory=Curve.constant)
    hum: tuple[Tone, ...] = ()
    response: Response | None = None

    def baseline(self, positions: Floats) -> Floats:
        """How far the closed level lies from its mean."""
        return self.drift(positions) + (self.response(positions) if self.response else 0)

    def __call__(self, positions: Floats) -> Floats:
        """What is subtracted from the samples at these positions."""
        return sum((tone(positions) for tone in self.hum), self.baseline(positions))

    def is_gap(self, positions: Floats) -> Booleans:
        return np.asarray(np.searchsorted(self.gaps.ravel(), positions, side="right") % 2 == 1)

    def with_gaps(self, more: Integers) -> Correction:
        return replace(self, gaps=merged(np.concatenate([self.gaps, more])))

    def apply(self, sweeps: Sequence[Samples], every: int = 1) -> list[Floats]:
        """Corrected copies of the sweeps, with NaN in the gaps. Keeps each `every`-th sample."""
        corrected = self.trace(as_sweeps(list(sweeps))).sweeps
        return [np.ascontiguousarray(sweep[::every]) for sweep in corrected]

    def trace(self, sweeps: Sequence[Samples]) -> Trace:
        """The corrected sweeps, without a copy if they are long."""
        hum = [(t.cycles_per_sample, _knots(t.cosine), _knots(t.sine)) for t in self.hum]
        response = self.response or Response(np.empty(0), np.empty(0))
        values = Corrected.of(
            sweeps, self.gaps, _knots(self.drift), hum, response.shape, response.gains
        )
        return Trace.reading(values, np.array(first_positions(sweeps)))


def _knots(curve: Curve) -> Knots:
    return curve.knots, curve.values
