"""Other rates with which a scheme gives exactly the same recordings.

States that share a level can often trade roles, so that the likelihood has several equal maxima.
Two channels at equilibrium cannot be told apart if each pair of adjacent dwell times has the same
distribution in both. That is a small problem which needs no data, and is solved from many starts.
"""

from __future__ import annotations

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.fitting.scheme_problem import Solution
from sdmc.models import markov
from sdmc.models.scheme import pool_of

MAX_STATES = 10  # beyond it the search takes longer than the fit, and finds few of the maxima
N_STARTS = 10
SCATTER = 1.5  # of the starts' log rates
SAME_LAW = 1e-7  # in the logarithm of each transform
SAME_RATES = 0.01  # in the logarithm of each rate


def equivalents(solution: Solution) -> list[Floats]:
    """The vectors x found to be as good for independent channels, nearest the scheme's rates first.

    The solution's own is among them. Of those that only swap the states' names, one is listed.
    """
    from scipy import optimize

    problem, x = solution.problem, solution.summit.x
    scheme = problem.mechanism.scheme
    levels = np.array(list(scheme.levels.values()))
    free = np.array([name.kind == "rate" for name in problem.free])
    hidden = len(set(levels)) < len(levels) <= MAX_STATES
    if not (hidden and free.any()) or problem.mechanism.initial is not None:
        return [x]

    def with_rates(coordinates: Floats) -> Floats:
        changed = x.copy()
        changed[free] = coordinates.clip(problem.lower[free], problem.upper[free])
        return changed

    def log_rates(x: Floats) -> Floats:
        return problem.theta(x)[: len(scheme.moves)]

    channel, ones = pool_of(scheme, 1), np.ones(len(scheme.moves))
    exits = -channel.generator(np.exp(log_rates(x)), ones).diagonal()
    arguments = np.geomspace(exits.min() / 10, exits.max() * 2, 2 * len(levels))

    def law(coordinates: Floats) -> Floats:
        rates = np.exp(log_rates(with_rates(coordinates)))
        return _dwell_transforms(channel.generator(rates, ones), levels, arguments)

    wanted, given = law(x[free]), np.log(list(scheme.rates.values()))
    found, centre = [x], given @ np.linalg.pinv(problem.basis[: len(given), free]).T
    for shift in SCATTER * np.random.default_rng(0).normal(size=(N_STARTS, len(centre))) * _ramp():
        fit = optimize.least_squares(lambda c: law(c) - wanted, centre + shift, max_nfev=30)
        if np.abs(fit.fun).max() < SAME_LAW:
            found.append(with_rates(fit.x))
    distinct: list[Floats] = []
    for each in sorted(found, key=lambda x: float(np.linalg.norm(log_rates(x) - given))):
        apart = (np.abs(np.sort(log_rates(each)) - np.sort(log_rates(d))).max() for d in distinct)
        if all(distance > SAME_RATES for distance in apart):
            distinct.append(each)
    return distinct


def _ramp() -> Floats:
    """The first start is the scheme's own rates, and the rest stray further and further."""
    return np.sqrt(np.linspace(0, 1, N_STARTS))[:, None]


def _dwell_transforms(generator: Floats, levels: Floats, arguments: Floats) -> Floats:
    """Logarithms of the Laplace transforms of two adjacent dwells, for each pair of levels."""
    same = levels[:, None] == levels
    staying, leaving = generator * same, generator * ~same
    resolvents = np.linalg.inv(arguments[:, None, None] * np.eye(len(levels)) - staying)
    at_level = np.unique(levels)[:, None] == levels
    entries = (markov.invariant_law(generator) @ leaving) * at_level
    first = (entries @ resolvents @ leaving).reshape(-1, len(levels))
    # For the second dwell it is the transform of the chance to outlast a time, which says as much.
    second = (resolvents.sum(axis=2)[:, None] * at_level).reshape(-1, len(levels))
    return np.asarray(np.log(first @ second.T + np.finfo(float).tiny).ravel())
