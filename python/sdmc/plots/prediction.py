"""What a fitted scheme predicts for the histograms, by a seeded simulation of the recording.

No formula gives the flanks that the filter puts between the levels, or the events that the
idealisation misses. A simulation that is treated like the recording has both.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle

import numpy as np

from sdmc._support.arrays import Booleans, Floats, Integers
from sdmc._support.errors import InputError
from sdmc.analysis.idealisation import GAP, paths_with_gaps
from sdmc.analysis.result import Analysis
from sdmc.data.events import Events
from sdmc.data.resolution import on_grid, resolved
from sdmc.engine import chains, seed_from
from sdmc.inference.scheme_result import SchemeFit
from sdmc.models import markov
from sdmc.models.gaussian_filter import filtered_noise, width_of
from sdmc.models.pool import Pool
from sdmc.models.pool_simulation import Noise, record
from sdmc.models.scheme import pool_of
from sdmc.plots import stimulated

REPEATS = 10  # of the recording, which leaves the lines a third of the points' scatter
MOST_SAMPLES = 2_000_000  # about half a second's work
INSTANTS = 200  # at which time courses are compared


def chosen_fit(result: Analysis, given: SchemeFit | None) -> SchemeFit | None:
    if given is None:
        return result.scheme_fit
    if not isinstance(given, SchemeFit):
        raise InputError(
            f"scheme_fit takes the result of sdmc.fit_scheme, not {type(given).__name__}."
        )
    if given.dead_time is not None and result.dead_time is not None:
        if not math.isclose(given.dead_time, result.dead_time):
            raise InputError("scheme_fit has another dead time. Give both the same.")
    elif not math.isclose(given.dt, result.dt) or given.unit != result.recording.unit:
        raise InputError("scheme_fit is of another recording: its sampling rate or unit differs.")
    return given


def simulated_sweeps(result: Analysis, fit: SchemeFit) -> list[Floats]:
    """Corrected sweeps with the recording's own lengths and gaps, several times over."""
    kept = list(_repeated(result))
    lengths = [len(mask) for mask in kept]
    pool, rng = pool_of(fit.scheme, fit.n_channels), np.random.default_rng(0)
    generator = fit.dt * _generator(pool, fit)
    currents = pool.counts @ np.array(list(fit.scheme.levels.values()))
    width = filter_width(fit)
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


def listed_paths(result: Analysis, fit: SchemeFit) -> list[Integers]:
    """The paths of event lists like that of `result` that follow `fit`, with its dead time."""
    pool, rng = pool_of(fit.scheme, fit.n_channels), np.random.default_rng(0)
    generator = result.dt * _generator(pool, fit)
    start = _start(result, pool, generator, fit) if result.stimulus else None
    law, paths = markov.invariant_law(generator) if start is None else start, []
    for mask in _repeated(result):
        times, states = chains.sample_jumps(generator, law, len(mask), seed_from(rng))
        stays = np.diff(times, append=len(mask))
        events = Events([stays[stays > 0]], [pool.open_counts[states[stays > 0]]])
        with suppress(InputError):  # a short segment may hold no dwell that is long enough
            seen = resolved(events, fit.dt / result.dt)
            paths += on_grid(seen, 1.0)
    return paths


def _generator(pool: Pool, fit: SchemeFit) -> Floats:
    rates = np.array(list(fit.scheme.rates.values()))
    factors = np.array([float(fit.factors.get(move, 1)) for move in fit.scheme.moves])
    return pool.generator(rates, factors)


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


def filter_width(fit: SchemeFit) -> float:
    return width_of(fit.filter_cutoff.value, fit.dt) if fit.filter_cutoff else 0.0
