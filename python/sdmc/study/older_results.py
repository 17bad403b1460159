"""The coupling of a result in format version 1, which stored none."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from sdmc.analysis.result import Analysis
from sdmc.inference.coupling import as_estimate, coupling_of_fit, match
from sdmc.inference.estimate import Estimate
from sdmc.study.biases import binned, variance_of_mean


def recovered_coupling(result: Analysis) -> Estimate | None:
    """From the rates of `result` and their covariance, or else from its idealised path."""
    alpha = result.settings.alpha
    coupling = coupling_of_fit(result.fit, alpha) if result.fit else None
    if coupling is None or coupling.determined:
        return coupling
    found = match(np.asarray(result.occupancy))
    influence = binned(result, found.gradient)
    error = math.sqrt(variance_of_mean(influence - influence.mean(), 1))
    return as_estimate(found.log_coupling, error, -float(special.ndtri(alpha / 2)))
