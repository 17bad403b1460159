"""The rival explanation: independent channels, each with its own two rates."""

from __future__ import annotations

import numpy as np
from scipy import special

from sdmc._support.arrays import Floats
from sdmc.analysis.findings import Rival
from sdmc.fitting.baum_welch import maximise
from sdmc.fitting.problem import Point, Problem
from sdmc.models.pairs import crossings
from sdmc.models.unequal import UnequalKinetics

MAX_CHANNELS_RIVAL = 6  # the rival has 2^L states
SPREADS = ((1.0, 0.0), (0.0, -1.0), (1.0, 1.0))  # of the channels' log opening and closing rates


def lead_needed(alpha: float) -> float:
    """The lead in log-likelihood that a true rival concedes with a chance of about alpha at most.

    Both models have 2L rates. If the rival is true and leads by m on average, the SDMC's lead is
    close to N(−m, 2m), whose upper quantile −m + z √(2m) is at most z² / 2.
    """
    return float(special.ndtri(min(alpha, 0.5))) ** 2 / 2


def fit_rival(sdmc: Problem, point: Point, dt: float, alpha: float) -> Rival:
    """On the same samples and levels as the SDMC at `point`."""
    size = sdmc.n_kinetic // 2
    kinetics = UnequalKinetics(size)
    baseline, step, sds = sdmc.emissions(point.x)
    problem = Problem(
        sdmc.engine, kinetics, 2 * size, sdmc.scale, float(sds.min()), "free", fit_emissions=False
    )
    weights = crossings(point.statistics.transitions).reshape(2, size) + 1e-9
    typical = np.average(point.x[sdmc.kinetic].reshape(2, size), axis=1, weights=weights)
    rough = []
    for spread in SPREADS:
        log_rates = typical[:, None] + np.outer(spread, np.linspace(-0.8, 0.8, size))
        x = problem.pack(log_rates.ravel(), baseline, step, sds[kinetics.levels.astype(int)])
        rough.append(maximise(problem, x, None, 8, 0.01).point)
    best = max(rough, key=lambda candidate: candidate.loglik)
    best = maximise(problem, best.x, best.states.initial, 100, 1e-3).point

    opening, closing = np.exp(best.x[problem.kinetic]).reshape(2, size) / dt
    order = np.argsort(opening / closing)
    lead = point.loglik - best.loglik
    opening_rates, closing_rates = (tuple(rates[order].tolist()) for rates in (opening, closing))
    return Rival(opening_rates, closing_rates, lead, ruled_out=lead > lead_needed(alpha))


def is_overdispersed(occupancy: Floats) -> bool:
    """Whether the open count varies more than any independent channels can make it vary."""
    counts, shares = np.arange(len(occupancy)), occupancy / occupancy.sum()
    mean = float(shares @ counts)
    return float(shares @ (counts - mean) ** 2) > 1.1 * mean * (1 - mean / (len(counts) - 1))
