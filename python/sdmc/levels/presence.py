"""Which of a lattice's levels are really there.

Levels at a fraction of the true step raise the likelihood of any filtered recording, since they
catch the samples that are on their way between two true levels. Levels beyond the ends catch
spikes and the tails of the noise. The likelihood alone therefore cannot count levels.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sdmc._support.arrays import Floats, Integers
from sdmc.conditioning.pilot import observed
from sdmc.conditioning.series import running_mean
from sdmc.engine import Engine, Statistics
from sdmc.levels.lattice import Lattice

CLEAR_NOISE = 0.25  # in steps: the peaks of the histogram stand well apart
CLEAR_VISIT = 3.5  # the step over the noise of the mean of a typical visit
BUSY = 0.1  # of the samples on the busiest level
LEAST_GAIN = 10.0  # log-likelihood that a level at either end must add


def clearing_width(step: float, noise: float) -> int:
    """How many samples to average for the levels to stand apart."""
    return max(math.ceil((noise / step / CLEAR_NOISE) ** 2), 1)


def occupied(lattice: Lattice) -> Lattice:
    """Without the empty levels at either end."""
    used = np.flatnonzero(lattice.occupancy >= min(0.5, lattice.occupancy.max()))
    if len(used) == lattice.size:
        return lattice
    kept = lattice.window(int(used[0]), int(used[-1] - used[0]) + 1)
    return replace(kept, loglik=lattice.loglik)


def real_range(engine: Engine, lattice: Lattice) -> range:
    """The busy levels, those between them, and the rare ones next to them that are real."""
    statistics = engine.statistics(lattice.states())
    busy = np.flatnonzero(statistics.occupancy >= BUSY * statistics.occupancy.max())
    low, high = int(busy[0]), int(busy[-1])
    for level in np.argsort(-statistics.occupancy, kind="stable").tolist() * 2:
        if level in (low - 1, high + 1):
            inwards = 1 if level < low else -1
            implausible = high > low and _is_implausibly_brief(lattice, level, inwards)
            if not implausible and _is_real_end(engine, lattice, statistics, level, inwards):
                low, high = min(low, level), max(high, level)
    return range(low, high + 1)


def _is_implausibly_brief(lattice: Lattice, level: int, inwards: int) -> bool:
    """Bursts of noise last a sample or two, however slow the channels are."""
    inner = level + inwards
    onwards = lattice.transition[inner, inner + inwards :: inwards].sum()
    leaving = 1 - lattice.transition[level, level]
    return bool(leaving > 0.4 and leaving > 10 * onwards)


def _is_real_end(
    engine: Engine, lattice: Lattice, statistics: Statistics, level: int, inwards: int
) -> bool:
    samples, transitions = statistics.occupancy, statistics.transitions
    inner = level + inwards
    if samples[level] < 1.5 or samples[inner] < 0.5:
        return False
    stay, inner_stay = (transitions[s, s] / samples[s] for s in (level, inner))
    # Stray samples come alone, and lie nearer to the true levels than this one does.
    noise = lattice.sd / lattice.step
    off = abs(statistics.sum_z[level]) / samples[level] * noise
    leeway = 0.4 if stay > 0.8 else 0.2
    if stay < 0.25 * inner_stay**2 or off > leeway + 2 * noise / math.sqrt(samples[level]):
        return False
    if samples[level] * min(1.0, 0.05 / noise**2) > 20 * LEAST_GAIN:
        return True
    return statistics.loglik - _loglik_without(engine, lattice, level, inner) > LEAST_GAIN


def _loglik_without(engine: Engine, lattice: Lattice, level: int, inner: int) -> float:
    states = lattice.states()
    means = states.means.copy()
    means[level] = means[inner]
    return engine.loglik(states._replace(means=means))


def without_noise_levels(engine: Engine, lattice: Lattice, every: int) -> Lattice:
    """Without the end levels that every `every`-th sample, which `engine` holds, does not need.

    One swing of correlated noise lasts several samples, and so can pass for a visit.
    """
    for end, inner in ((0, 1), (-1, -2)):
        while lattice.size > 2 and lattice.occupancy[end] < BUSY * lattice.occupancy.max():
            thinned = replace(lattice, transition=np.linalg.matrix_power(lattice.transition, every))
            without = _loglik_without(engine, thinned, end, inner)
            if engine.loglik(thinned.states()) - without > LEAST_GAIN:
                break
            lattice = lattice.window(1 if end == 0 else 0, lattice.size - 1)
    return lattice


def is_whole(engine: Engine, lattice: Lattice, levels: range) -> bool:
    """Whether these levels hold the samples, stand apart, and are more than passed through."""
    if len(levels) < 2:
        return False
    inside = slice(levels.start, levels.stop)
    samples, leaving = lattice.occupancy[inside], 1 - np.diag(lattice.transition)[inside]
    if samples.sum() < 0.98 * lattice.occupancy.sum():
        return False
    others = np.arange(len(levels)) != samples.argmax()
    dwell = samples[others].sum() / (samples * leaving)[others].sum()
    if dwell * (lattice.step / lattice.sd) ** 2 < CLEAR_VISIT**2:
        return False
    stay = 1 - float(samples @ leaving / samples.sum())
    width = clearing_width(lattice.step, lattice.sd)
    if not any(_gathers(engine, lattice, w, stay) for w in {1, width}):
        return False

    suspects = [
        levels[s]
        for s in range(1, len(levels) - 1)
        if samples[s] < 0.7 * min(samples[:s].max(), samples[s + 1 :].max())
        or leaving[s] > 1.3 * max(leaving[:s].min(), leaving[s + 1 :].min())
    ]
    if not suspects:
        return True
    path = np.concatenate(engine.viterbi(lattice.states()))
    places = (np.concatenate(engine.sweeps) - lattice.bottom) / lattice.step
    return all(_is_plateau(path, places, level) for level in suspects)


def _gathers(engine: Engine, lattice: Lattice, width: int, stay: float) -> bool:
    """A smooth signal can be cut into levels too, but its histogram has no peaks at them."""
    values = observed([running_mean(sweep, width) for sweep in engine.sweeps])
    if len(values) == 0:
        return False
    found = float(np.cos(2 * np.pi * (values - lattice.bottom) / lattice.step).mean())
    blur = math.exp(-2 * (math.pi * lattice.sd / lattice.step) ** 2 / width)
    error = math.sqrt(0.5 * width / len(values))
    return found > max(0.4 * blur * stay ** (width - 1), 3.5 * error)


def _is_plateau(path: Integers, places: Floats, level: int) -> bool:
    """Whether a level that is rarer or briefer than those on both sides is still a true one."""
    visited = path[np.append(True, path[1:] != path[:-1])]
    visits = 1 + np.flatnonzero(visited[1:-1] == level)
    if len(visits) < 2:
        return False
    # A Markov chain forgets where it came from. A filter's flank carries on in one direction.
    from_below, upwards = visited[visits - 1] < level, visited[visits + 1] > level
    table = np.bincount(2 * from_below + upwards, minlength=4) + 1.0
    log_odds = math.log(table[0] * table[3] / (table[1] * table[2]))
    if log_odds > 1.2 and log_odds > 2 * math.sqrt((1 / table).sum()):
        return False
    near = places[np.abs(places - level) < 0.5]
    peaked = np.cos(2 * np.pi * near).sum() > max(0.15 * len(near), 2 * math.sqrt(len(near)))
    return bool(peaked or np.count_nonzero(path == level) > 3 * len(visits))
