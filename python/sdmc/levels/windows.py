"""Finds the levels and the baseline of a whole, standardised recording."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.conditioning.artefacts import Limits, blank, excursions, far_limits
from sdmc.conditioning.correction import Correction, Tone
from sdmc.conditioning.drift import drift_of_mean
from sdmc.conditioning.interference import find_hum
from sdmc.conditioning.pilot import observed
from sdmc.conditioning.series import Thinned
from sdmc.data.sweeps import spans
from sdmc.engine import Engine
from sdmc.levels.candidate import Candidate, Trial
from sdmc.levels.guidance import Guidance
from sdmc.levels.presence import occupied, real_range
from sdmc.levels.search import covering, find_step, tracked

WINDOW = 20_000  # kept samples in which the step is sought
FEWEST_AVERAGES = 300


class WindowSearch:
    def __init__(self, engine: Engine, dt: float, settings: Guidance) -> None:
        self.engine, self.dt, self.settings = engine, dt, settings

    def run(self, series: Thinned) -> tuple[Candidate, int] | None:
        """The candidate with its real levels only, and the positions between its samples."""
        # Slow gating may hide in the noise until samples are averaged.
        for width in (1, 8, 64):
            if width > 1:
                series = series.averaged(8)
                if len(spread_sample(series)) < FEWEST_AVERAGES:
                    break
            for window in _windows(series):
                trial = self._canvas(window)
                found = find_step(trial, Correction(hum=self._hum(window)))
                if found:
                    return self._complete(series, found, window.size == series.size), series.every
        return None

    def _complete(self, series: Thinned, found: Candidate, covers_all: bool) -> Candidate:
        step, noise = found.lattice.step, found.lattice.sd
        limits = far_limits(spread_sample(series), step)
        blank(series.sweeps, excursions(series.sweeps, limits))
        trial = self._canvas(series)
        flat = Correction(hum=found.correction.hum if covers_all else self._hum(series))
        starts = [found.correction if covers_all else flat]
        if trial.drifts and not covers_all:
            starts.append(replace(flat, drift=drift_of_mean(trial.remove(flat))))
        starts += tracked(trial, flat, step, noise)

        candidates = [
            trial.settled(trial.refined(guess, 3), 1)
            for start in _distinct(starts, step)
            if (guess := covering(trial, start, step, noise))
        ]
        candidate = trial.settled(max(candidates or [found], key=lambda p: p.score), 3)

        # Without the channels' own fluctuations, much weaker hum shows.
        left = trial.residuals(candidate)
        left.add(Correction(hum=candidate.correction.hum), 1)
        correction = replace(candidate.correction, hum=self._hum(left))
        del left
        candidate = trial.settled(Candidate(occupied(candidate.lattice), correction), 2)
        real = real_range(trial.engine, candidate.lattice)
        return replace(candidate, lattice=candidate.lattice.window(real.start, len(real)))

    def _canvas(self, series: Thinned) -> Trial:
        drift = self.settings.drift
        spacing = None if isinstance(drift, str) else drift / self.dt
        return Trial(series, self.engine, drift != "off", spacing)

    def _hum(self, series: Thinned) -> tuple[Tone, ...]:
        hum = self.settings.hum
        if hum == "off":
            return ()
        return find_hum(series, self.dt, None if isinstance(hum, str) else hum)


def spread_sample(series: Thinned) -> Floats:
    """Samples from all over the series, enough for its quantiles."""
    stride = 1 + series.size // 200_000
    values = observed([sweep[::stride] for sweep in series.sweeps])
    return values if len(values) or stride == 1 else observed(series.sweeps)


def _distinct(starts: list[Correction], step: float) -> list[Correction]:
    kept: list[Correction] = []
    for start in starts:
        knots = np.concatenate([other.drift.knots for other in (start, *kept)])
        if all(np.ptp(start.drift(knots) - other.drift(knots)) > 0.25 * step for other in kept):
            kept.append(start)
    return kept


def _windows(series: Thinned) -> Iterator[Thinned]:
    """Copies of lively stretches without their far outliers. The last keeps rare openings too."""
    groups: list[list[tuple[int, Floats]]] = [[]]
    size = 0
    length = series.size if series.size < 2 * WINDOW else WINDOW
    for sweep, start in zip(series.sweeps, series.starts, strict=True):
        for span in spans(len(sweep), length):
            if size >= length:
                groups, size = [*groups, []], 0
            groups[-1].append((start + series.every * span.start, sweep[span]))
            size += span.stop - span.start
    liveliness = [_liveliness([piece for _, piece in group], length) for group in groups]
    ranked = [groups[i] for i in np.argsort(liveliness, kind="stable") if liveliness[i] > 0]
    if not ranked:
        return

    seen = []
    for index, strict in ((3 * (len(ranked) - 1) // 4, True), (len(ranked) - 1, False)):
        starts, pieces = zip(*ranked[index], strict=True)
        window = Thinned([piece.copy() for piece in pieces], list(starts), series.every)
        values = np.sort(observed(window.sweeps))
        tail = min(3 + len(values) // 4000, len(values) // 10)
        lenient = Limits(values[tail], values[-1 - tail], values[-1 - tail] - values[tail])
        outliers = excursions(window.sweeps, far_limits(values) if strict else lenient)
        blank(window.sweeps, outliers)
        if (index, outliers.tolist()) not in seen and window.high > window.low:
            seen.append((index, outliers.tolist()))
            yield window


def _liveliness(pieces: list[Floats], full_length: int) -> float:
    values = observed(pieces)
    return float(values.std()) * len(values) / full_length if len(values) > 8 else 0.0
