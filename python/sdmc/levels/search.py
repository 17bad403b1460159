"""Finds the step in a short stretch of a recording, whatever the baseline does."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdmc._support import checks
from sdmc._support.arrays import Floats
from sdmc.conditioning.correction import Correction, Curve
from sdmc.conditioning.correlation import autocorrelation, predictable_share
from sdmc.conditioning.drift import drift_of_mean, drift_of_phase, fit_drift
from sdmc.conditioning.pilot import noise_from_differences, observed
from sdmc.conditioning.series import Thinned, running_mean
from sdmc.levels.candidate import COST_OF_A_KNOT, Candidate, Trial
from sdmc.levels.lattice import Lattice
from sdmc.levels.presence import clearing_width, is_whole, occupied, real_range

MOST_LEVELS = checks.MAX_CHANNELS + 4
N_FINALISTS = 4
N_BINS = 384
SAME_STEP = 0.07  # relative


def find_step(trial: Trial, start: Correction) -> Candidate | None:
    """The best candidate whose levels are whole, if it beats having no levels at all."""
    noise = noise_from_differences(trial.remove(start).sweeps)
    starts = [start]
    if trial.drifts and len((drift := drift_of_mean(trial.remove(start))).knots) > 1:
        starts.append(replace(start, drift=drift))

    screened = []
    for step in _candidate_steps(trial, starts, noise):
        tried = [
            _tidied(trial.refined(guess, 4))
            for correction in [*starts, *tracked(trial, start, step, noise)]
            if (guess := covering(trial, correction, step, noise))
        ]
        screened += sorted(tried, key=lambda candidate: -candidate.score)[:1]

    best, best_score = None, _score_without_steps(trial, starts)
    finalists: list[Candidate] = []
    for score, rough in sorted(((_score(trial, p), p) for p in screened), key=lambda x: -x[0]):
        far_behind = best is not None and score < best_score - 0.05 * trial.series.size
        if far_behind or len(finalists) >= N_FINALISTS + 4 * (best is None):
            break
        if any(_same_levels(rough.lattice, other.lattice) for other in finalists):
            continue
        candidate = _tidied(trial.settled(trial.refined(rough, 8), 4))
        finalists.append(candidate)
        score, lattice = _score(trial, candidate), candidate.lattice
        if score > best_score and is_whole(
            trial.engine, lattice, real_range(trial.engine, lattice)
        ):
            best, best_score = candidate, score
    return best


def tracked(trial: Trial, start: Correction, step: float, noise: float) -> Iterator[Correction]:
    """The baseline that follows the levels' phase, if there is one and it moves."""
    if not trial.drifts:
        return
    drift = drift_of_phase(trial.remove(start), step, _phase_width(step, noise))
    if drift is not None and np.ptp(drift.values) > 0.15 * step:
        yield replace(start, drift=drift)


def covering(trial: Trial, correction: Correction, step: float, noise: float) -> Candidate | None:
    """Levels `step` apart over the whole range of the corrected samples."""
    drift = correction.drift
    if len(drift.knots) > 1:
        correction = replace(correction, drift=drift.scaled(1, -float(drift.values.mean())))
    series = trial.remove(correction)
    blocks = series.phases(256, step, _phase_width(step, noise))
    anchor = step * float(np.angle((blocks.means * blocks.counts).sum())) / (2 * np.pi)
    margin = min(2 * noise, 0.4 * (series.high - series.low))
    first = round((series.low + margin - anchor) / step)
    size = max(2, round((series.high - margin - anchor) / step) - first + 1)
    if size > MOST_LEVELS:
        return None
    return Candidate(
        Lattice.guess(anchor + first * step, step, size, max(noise, 0.15 * step)), correction
    )


def _phase_width(step: float, noise: float) -> int:
    return min(clearing_width(step, noise), 32)


def _tidied(candidate: Candidate) -> Candidate:
    return replace(candidate, lattice=occupied(candidate.lattice))


def _same_levels(one: Lattice, other: Lattice) -> bool:
    return abs(math.log(one.step / other.step)) < SAME_STEP


def _score(trial: Trial, candidate: Candidate) -> float:
    """As if the noise were autoregressive, so that no level gains by soaking up its correlation."""
    left = trial.residuals(candidate).sweeps
    correlation = min(max(float(autocorrelation(left, 1)[1]), 0.0), 0.9999)
    return candidate.score - 0.5 * float(candidate.lattice.occupancy.sum()) * math.log1p(
        -(correlation**2)
    )


def _score_without_steps(trial: Trial, starts: list[Correction]) -> float:
    series = trial.remove(starts[0])
    drifts = [Curve.constant(float(observed(series.sweeps).mean()))]
    if trial.drifts:
        drifts.append(fit_drift(series, None))
    scores = []
    for drift in drifts:
        left = trial.remove(replace(starts[0], drift=drift)).sweeps
        values = observed(left)
        variance = float(np.mean(values**2)) * (1 - predictable_share(left))
        loglik = -0.5 * len(values) * math.log(2 * math.pi * math.e * max(variance, 1e-300))
        scores.append(loglik - COST_OF_A_KNOT * len(drift.knots))
    return max(scores)


def _candidate_steps(trial: Trial, starts: list[Correction], noise: float) -> list[float]:
    steps: list[float] = []
    for start in starts:
        series = trial.remove(start)
        for width in (1, 8):
            sweeps = [running_mean(sweep, width) for sweep in series.sweeps]
            steps += _peak_spacings(observed(sweeps), noise / math.sqrt(width), 1)
        if start is starts[0]:
            steps += _peak_spacings(observed(series.sweeps), noise, 12)
            steps += _jump_size(series, noise)
    values = observed(series.sweeps)
    reach = float(np.ptp(values))
    span = max(reach - min(6, math.log(len(values)) / 1.5) * noise, reach / 4)
    distinct: list[float] = []
    for step in [*steps, *(span / count for count in range(1, 5))]:
        if step > 0 and all(abs(math.log(step / other)) > SAME_STEP for other in distinct):
            distinct.append(step)
    return distinct


def _peak_spacings(values: Floats, noise: float, n_parts: int) -> list[float]:
    """Equally spaced peaks show as a peak of the histogram's spectrum, in each part of a trace."""
    if len(values) < 2 * n_parts or np.ptp(values) == 0:
        return []
    reach = float(np.ptp(values))
    # The odd stretch keeps digitised values off the bins' edges, where rounding would decide.
    width = reach * math.sqrt(1.01) / N_BINS
    bins = ((values - values.min()) / width + 0.382).astype(int)
    power = np.zeros(2049)
    for part in np.array_split(bins, n_parts):
        # The square root lets rare levels count.
        power += np.abs(np.fft.rfft(np.sqrt(np.bincount(part, minlength=N_BINS)), 4096)) ** 2
    steps = 4096 * width / np.maximum(np.arange(len(power)), 0.5)
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    least = max(reach / MOST_LEVELS, 2 * noise)
    peaks = peaks[(steps[peaks] > least) & (steps[peaks] < 1.2 * reach)]
    strongest = peaks[np.argsort(-power[peaks])[:2]]
    # Narrow peaks repeat in the spectrum at every fraction of the step. The first is the true one.
    first = peaks[power[peaks] > 0.5 * power[peaks].max(initial=0)][:1]
    return [float(step) for step in steps[[*first, *strongest]]]


def _jump_size(series: Thinned, noise: float) -> list[float]:
    """The typical size of the jumps that stand out, at the finest scale where some do."""
    for width in (1, 4, 16, 64):
        sizes = []
        for sweep in series.sweeps:
            means = running_mean(sweep, width)
            changes = np.nan_to_num(np.abs(means[width + 1 :] - means[: -width - 1]))
            groups = changes[: len(changes) // (4 * width) * 4 * width].reshape(-1, 4 * width)
            sizes.append(groups.max(axis=1))
        jumps, error = np.concatenate(sizes), noise * math.sqrt(2 / width)
        jumps = jumps[jumps > 4.5 * error]
        if len(jumps) >= 3 and np.median(jumps) > 6 * error:
            return [float(np.quantile(jumps, 0.6)) - 0.5 * error]
    return []
