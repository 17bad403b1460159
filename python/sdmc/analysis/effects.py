"""How many events each rate rests on, and the sizes of the effects."""

from __future__ import annotations

import math

import numpy as np

from sdmc.analysis.findings import Effect
from sdmc.arrays import Floats
from sdmc.fitting.result import Fit
from sdmc.inference.scot import CooperativityTest, rate_covariance
from sdmc.models import pairs
from sdmc.models.chain import SDMC


def crossings(transitions: Floats) -> Floats:
    """For each rate, the steps that cross its gap between two levels. Leading axes are kept."""
    gaps = range(1, transitions.shape[-1])
    up = [transitions[..., :s, s:].sum(axis=(-2, -1)) for s in gaps]
    down = [transitions[..., s:, :s].sum(axis=(-2, -1)) for s in gaps]
    return np.stack([*up, *down], axis=-1)


def log_rate_covariance(fit: Fit[SDMC]) -> Floats:
    rates = fit.model.chain.rates
    return rate_covariance(fit)[0] / np.outer(rates, rates)


def effect_sizes(
    fit: Fit[SDMC], test: CooperativityTest, errors: Floats, allowance: Floats | float = 0.0
) -> tuple[Effect, ...]:
    """The rate ratio of each tested pair. `errors` and `allowance` are on the log scale."""
    contrasts, names = pairs.contrasts(fit.n_channels), pairs.rate_names(fit.n_channels)
    centres = contrasts @ np.log(fit.model.chain.rates)
    halves = test.critical_values.max(initial=0) * errors + allowance
    tested = test.tested
    return tuple(
        Effect(
            names[row.argmax()],
            names[row.argmin()],
            math.exp(centre),
            math.exp(centre - half),
            math.exp(centre + half) if centre + half < 700 else None,
        )
        for row, centre, half in zip(
            contrasts[tested], centres[tested], halves[tested], strict=True
        )
    )
