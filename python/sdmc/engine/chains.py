"""The core's operations on Markov chains, which need no samples."""

from __future__ import annotations

import numpy as np

from sdmc._core import (
    exponential,
    filter_steps,
    generator,
    sample_jumps,
    sample_states,
    split_into_channels,
    stationary,
)

__all__ = [
    "exponential",
    "filter_steps",
    "generator",
    "sample_jumps",
    "sample_states",
    "seed_from",
    "split_into_channels",
    "stationary",
]


def seed_from(rng: np.random.Generator) -> int:
    """A seed for the core's own generator."""
    return int(rng.integers(2**63))
