"""What a fitted scheme predicts for the histograms, by a seeded simulation of the recording.

No formula gives the flanks that the filter puts between the levels, or the events that the
idealisation misses. A simulation that is treated like the recording has both.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from sdmc._support.arrays import Booleans, Floats, Integers
from sdmc._support.errors import InputError
from sdmc.analysis.idealisation import GAP, paths_with_gaps
from sdmc.analysis.result import Analysis
from sdmc.data.samples import has_samples
from sdmc.engine import Engine
from sdmc.inference.scheme_result import SchemeFit
from sdmc.models import markov
from sdmc.models.chain import SDMC
from sdmc.models.gaussian_filter import filtered_noise, width_of
from sdmc.models.hmm import SDHMM
from sdmc.models.pool import Pool
from sdmc.models.pool_simulation import Noise, record
from sdmc.models.scheme import pool_of
from sdmc.plots import stimulated

REPEATS = 10  # of the recording, which leaves the lines a third of the points' scatter
MOST_SAMPLES = 2_000_000  # about half a second's work
EXCERPT, HALVINGS = 200_000, 7  # these find the redundancy to 3%
INSTANTS = 200  # at which time courses are compared


def chosen_fit(result: Analysis, given: SchemeFit | None) -> SchemeFit | None:
    if given is None:
        return result.scheme_fit
    if not isinstance(given, SchemeFit):
        raise InputError(
            f"scheme_fit takes the result of sdmc.fit_scheme, not {type(given).__name__}."
        )
    if not math.isclose(given.dt, result.dt) or given.unit != result.recording.unit:
        raise InputError("scheme_fit is of another recording: its sampling rate or unit differs.")
    return given


def simulated_sweeps(result: Analysis, fit: SchemeFit) -> list[Floats]:
    """Corrected sweeps with the recording's own lengths and gaps, several times over."""
    kept = list(_repeated(result))
    lengths = [len(mask) for mask in kept]
    pool, rng = pool_of(fit.scheme, fit.n_channels), np.random.default_rng(0)
    rates = np.array(list(fit.scheme.rates.values()))
    factors = np.array([float(fit.factors.get(move, 1)) for move in fit.scheme.moves])
    generator = fit.dt * pool.generator(rates, factors)
    currents = pool.counts @ np.array(list(fit.scheme.levels.values()))
    width = _width(fit)
    start = _start(result, pool, generator, fit) if result.stimulus else None
    parts = [
        record(generator, start, currents, width, Noise(0, 0), length, rng)
        for length in ([sum(lengths)] if start is None else lengths)
    ]
    states, current = map(np.concatenate, zip(*parts, strict=True))

    added = np.array([float(fit.open_noise_sd.get(state, 0)) for state in fit.scheme.states])
    variances = fit.noise_sd.value**2 + fit.treatment.slow_noise_sd**2 + pool.counts @ added**2
    samples = fit.baseline.value + fit.step.value * current
    samples += np.sqrt(variances)[states] * filtered_noise(len(samples), width, rng)
    samples[~np.concatenate(kept)] = np.nan
    return np.split(samples, np.cumsum(lengths[:-1]))


def _start(result: Analysis, pool: Pool, generator: Floats, fit: SchemeFit) -> Floats | None:
    """Where the stimulus finds the channels, or None for equilibrium. A fit does not say, so this
    is the start whose mean time course is nearest to the recording's."""
    course = stimulated.mean_open_count(result)
    every = 1 + len(course) // INSTANTS
    closed = [pool.all_in(i) for i, level in enumerate(fit.scheme.levels.values()) if level == 0]
    laws = np.array([markov.invariant_law(generator), *closed])
    onwards, misfits = markov.transition_matrix(generator, every), np.zeros(len(laws))
    for seen in course[::every]:
        misfits += np.nan_to_num(laws @ pool.open_counts - seen) ** 2
        laws = laws @ onwards
    return [None, *closed][misfits.argmin()]


def _repeated(result: Analysis) -> Iterator[Booleans]:
    """Which samples of each sweep were kept, from the stimulus or else from the first such one."""
    masks = [path[stimulated.window(result)] != GAP for path in paths_with_gaps(result)]
    masks = [mask if result.stimulus else np.trim_zeros(mask) for mask in masks if mask.any()]
    left = min(REPEATS * sum(map(len, masks)), MOST_SAMPLES)
    for mask in cycle(masks):
        if left <= 0:
            return
        yield mask[:left]
        left -= len(mask)


def idealised(
    result: Analysis, model: SDHMM[SDMC], fit: SchemeFit, sweeps: list[Floats]
) -> list[Integers]:
    """The paths that the analysis would give these corrected sweeps, with `GAP` in their gaps."""
    redundancy = _redundancy(result, model) if has_samples(result.recording) else _of_filter(fit)
    return _viterbi(model, result.dt, redundancy, sweeps)


def _viterbi(
    model: SDHMM[SDMC], dt: float, redundancy: float, sweeps: list[Floats]
) -> list[Integers]:
    states = model.states()._replace(
        transition=model.chain.transition_matrix(dt),
        initial=np.full(len(model.means), 1 / len(model.means)),
        sds=model.noise_sd * math.sqrt(redundancy),
    )
    paths = Engine(sweeps, origin=model.baseline).viterbi(states)
    return [np.where(np.isnan(y), GAP, path) for y, path in zip(sweeps, paths, strict=True)]


def _redundancy(result: Analysis, model: SDHMM[SDMC]) -> float:
    """How many samples the idealisation took for one. A result does not hold that, so this finds
    the number that gives the result's own count of events, which falls as it rises."""
    samples, path = np.concatenate(result.corrected()), np.concatenate(paths_with_gaps(result))
    moves = np.flatnonzero(np.diff(path))
    first = max(moves[len(moves) // 2] - EXCERPT // 2, 0) if len(moves) else 0
    samples, path = samples[first : first + EXCERPT], path[first : first + EXCERPT]
    low, high = 1.0, 4.0 * result.thinning
    for _ in range(HALVINGS):
        middle = math.sqrt(low * high)
        (found,) = _viterbi(model, result.dt, middle, [samples])
        is_too_keen = np.count_nonzero(np.diff(found)) > np.count_nonzero(np.diff(path))
        low, high = (middle, high) if is_too_keen else (low, middle)
    return low


def _of_filter(fit: SchemeFit) -> float:
    """The redundancy of white noise behind the filter: the sum of its correlations."""
    return max(1.0, 2 * math.sqrt(math.pi) * _width(fit))


def _width(fit: SchemeFit) -> float:
    return width_of(fit.filter_cutoff.value, fit.dt) if fit.filter_cutoff else 0.0
