"""Levels and baseline, estimated together."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sdmc._support import progress
from sdmc._support.arrays import Floats
from sdmc.conditioning.correction import Correction, Curve
from sdmc.conditioning.drift import fit_drift
from sdmc.conditioning.interference import refit_hum
from sdmc.conditioning.series import Thinned
from sdmc.engine import Engine, States
from sdmc.levels.lattice import Lattice

COST_OF_A_KNOT = 4.0  # log-likelihood, about BIC's
COST_OF_A_LEVEL = 10.0


@dataclass(frozen=True)
class Candidate:
    """The samples are `lattice`'s levels, plus the drift and hum of `correction`, plus noise."""

    lattice: Lattice
    correction: Correction

    @property
    def cost(self) -> float:
        knots = len(self.correction.drift.knots)
        return COST_OF_A_KNOT * knots + COST_OF_A_LEVEL * self.lattice.size

    @property
    def score(self) -> float:
        return self.lattice.loglik - self.cost


class Trial:
    """One series, on which candidates are tried. It takes their corrections off in place."""

    def __init__(
        self, series: Thinned, engine: Engine, drifts: bool, knot_spacing: float | None
    ) -> None:
        self.series, self.drifts, self.knot_spacing = series, drifts, knot_spacing
        self.engine = engine.on(series.sweeps)
        self._removed = Correction()

    def remove(self, correction: Correction) -> Thinned:
        """The series without this drift and hum, until the next call."""
        now = self._removed
        if correction.drift is not now.drift or correction.hum is not now.hum:
            same_hum = correction.hum is now.hum
            for part, factor in ((now, 1), (correction, -1)):
                self.series.add(replace(part, hum=()) if same_hum else part, factor)
            self._removed = correction
        return self.series

    def refined(self, candidate: Candidate, iterations: int) -> Candidate:
        """Better levels on the same baseline."""
        progress.advance()
        self.remove(candidate.correction)
        return replace(candidate, lattice=candidate.lattice.refined(self.engine, iterations))

    def residuals(self, candidate: Candidate) -> Thinned:
        self.remove(candidate.correction)
        return self.series.holding(residuals(self.engine, candidate.lattice.states()))

    def settled(self, candidate: Candidate, rounds: int) -> Candidate:
        """Fit the baseline to the residuals and the levels to the corrected samples, in turn."""
        for _ in range(rounds):
            if not (self.drifts or candidate.correction.hum):
                return self.refined(candidate, 3 * rounds)
            before, candidate = candidate.score, self.refined(self._with_new_baseline(candidate), 3)
            if abs(candidate.score - before) < 0.5 + 1e-5 * self.series.size:
                break
        return candidate

    def _with_new_baseline(self, candidate: Candidate) -> Candidate:
        left, correction, lattice = (
            self.residuals(candidate),
            candidate.correction,
            candidate.lattice,
        )
        if self.drifts:
            left.add(Correction(drift=correction.drift), 1)
            drift = fit_drift(left, self.knot_spacing)
            left.add(Correction(drift=drift), -1)
            centre = float(drift.values.mean())
            drift = drift.scaled(1, -centre) if len(drift.knots) > 1 else Curve.constant()
            lattice = replace(lattice, bottom=lattice.bottom + centre)
            correction = replace(correction, drift=drift)
        if correction.hum:
            left.add(Correction(hum=correction.hum), 1)
            correction = replace(correction, hum=refit_hum(left, correction.hum))
        return Candidate(lattice, correction)


def residuals(engine: Engine, states: States) -> list[Floats]:
    """The samples minus the expected current of the channels, given all the samples."""
    left = engine.posterior_mean(states)
    for sweep, expected in zip(engine.sweeps, left, strict=True):
        expected += engine.origin
        np.subtract(sweep, expected, out=expected)
    return left
