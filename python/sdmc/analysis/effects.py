"""The sizes of the effects."""

from __future__ import annotations

import math

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.analysis.findings import Effect
from sdmc.fitting.result import Fit
from sdmc.inference.scot import CooperativityTest, rate_covariance
from sdmc.models import pairs
from sdmc.models.chain import SDMC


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
