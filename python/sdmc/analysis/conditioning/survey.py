"""Finds the levels and the baseline of a whole, standardised recording."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdmc.analysis.conditioning.artefacts import Limits, blank, excursions, far_limits
from sdmc.analysis.conditioning.correction import Correction, Tone
from sdmc.analysis.conditioning.drift import drift_of_mean
from sdmc.analysis.conditioning.hum import find_hum
from sdmc.analysis.conditioning.levels import occupied, real_range
from sdmc.analysis.conditioning.picture import Canvas, Picture
from sdmc.analysis.conditioning.search import covering, find_step, tracked
from sdmc.analysis.conditioning.series import Series
from sdmc.analysis.settings import Settings
from sdmc.arrays import Floats
from sdmc.engine import Engine
from sdmc.fitting.pilot import observed
from sdmc.sweeps import spans

WINDOW = 20_000  # kept samples in which the step is sought
FEWEST_AVERAGES = 300


class Survey:
    def __init__(self, engine: Engine, dt: float, settings: Settings) -> None:
        self.engine, self.dt, self.settings = engine, dt, settings

    def run(self, series: Series) -> tuple[Picture, int] | None:
        """The picture with its real levels only, and the positions between its samples."""
        # Slow gating may hide in the noise until samples are averaged.
        for width in (1, 8, 64):
            if width > 1:
                series = series.averaged(8)
                if len(spread_sample(series)) < FEWEST_AVERAGES:
                    break
            for window in _windows(series):
                canvas = self._canvas(window)
                found = find_step(canvas, Correction(hum=self._hum(window)))
                if found:
                    return self._complete(series, found, window.size == series.size), series.every
        return None

    def _complete(self, series: Series, found: Picture, covers_all: bool) -> Picture:
        step, noise = found.lattice.step, found.lattice.sd
        limits = far_limits(spread_sample(series), step)
        blank(series.sweeps, excursions(series.sweeps, limits))
        canvas = self._canvas(series)
        flat = Correction(hum=found.correction.hum if covers_all else self._hum(series))
        starts = [found.correction if covers_all else flat]
        if canvas.drifts and not covers_all:
            starts.append(replace(flat, drift=drift_of_mean(canvas.remove(flat))))
        starts += tracked(canvas, flat, step, noise)

        pictures = [
            canvas.settled(canvas.refined(guess, 3), 1)
            for start in _distinct(starts, step)
            if (guess := covering(canvas, start, step, noise))
        ]
        picture = canvas.settled(max(pictures or [found], key=lambda p: p.score), 3)

        # Without the channels' own fluctuations, much weaker hum shows.
        left = canvas.residuals(picture)
        left.add(Correction(hum=picture.correction.hum), 1)
        correction = replace(picture.correction, hum=self._hum(left))
        del left
        picture = canvas.settled(Picture(occupied(picture.lattice), correction), 2)
        real = real_range(canvas.engine, picture.lattice)
        return replace(picture, lattice=picture.lattice.window(real.start, len(real)))

    def _canvas(self, series: Series) -> Canvas:
        drift = self.settings.drift
        spacing = None if isinstance(drift, str) else drift / self.dt
        return Canvas(series, self.engine, drift != "off", spacing)

    def _hum(self, series: Series) -> tuple[Tone, ...]:
        hum = self.settings.hum
        if hum == "off":
            return ()
        return find_hum(series, self.dt, None if isinstance(hum, str) else hum)


def spread_sample(series: Series) -> Floats:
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


def _windows(series: Series) -> Iterator[Series]:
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
        window = Series([piece.copy() for piece in pieces], list(starts), series.every)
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
