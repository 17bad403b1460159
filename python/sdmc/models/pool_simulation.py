"""A recording of any chain: its exact jumps, through a Gaussian filter, with noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sdmc._support.arrays import Floats, Integers
from sdmc._support.errors import InputError
from sdmc.engine import chains, seed_from
from sdmc.models import markov
from sdmc.models.gaussian_filter import filtered_noise

MAX_WIDTH = 1000  # samples; a wider filter is a cutoff in the wrong unit
SETTLING = 8  # widths, beyond which the filter's response is zero to rounding


class Noise(NamedTuple):
    """Standard deviations after the filter, in steps."""

    baseline: float
    per_opening: float


def record(
    generator: Floats,
    initial: Floats | None,
    currents: Floats,
    width: float,
    noise: Noise,
    n: int,
    rng: np.random.Generator,
) -> tuple[Integers, Floats]:
    """The state and the current at n samples. Rates are per sample, and `width` is in samples."""
    if width > MAX_WIDTH:
        raise InputError("The filter's cutoff is far below the sampling rate. Give it in Hz.")
    # A chain that has no given start has been gating since before the first sample.
    lead = SETTLING * width if initial is None else 0.0
    duration = lead + n + SETTLING * width
    usable = bool(np.isfinite(generator).all())
    law = markov.invariant_law(generator) if usable else None
    if law is None or not -duration * (law @ generator.diagonal()) < markov.MAX_JUMPS:
        raise InputError(
            f"The channels would make more than {markov.MAX_JUMPS:g} moves. Simulate less time, "
            "or check the rates, which are per second, and the factors."
        )
    start = law if initial is None else initial
    times, states = chains.sample_jumps(generator, start, duration, seed_from(rng))
    times -= lead
    current = chains.filter_steps(times, currents[states], width, n)
    sds = np.sqrt(noise.baseline**2 + noise.per_opening**2 * current.clip(0))
    current += sds * filtered_noise(n, width, rng)
    samples_each = np.diff(np.ceil(times).clip(0, n).astype(int), append=n)
    return np.repeat(states, samples_each), current
