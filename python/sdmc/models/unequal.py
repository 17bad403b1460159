"""Independent two-state channels, each with its own two rates."""

from __future__ import annotations

from functools import reduce

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.models.kinetics import rate_bounds


class UnequalKinetics:
    """x holds each channel's log(opening rate · dt), then each one's log(closing rate · dt)."""

    def __init__(self, n_channels: int) -> None:
        self.levels = np.array([state.bit_count() for state in range(2**n_channels)], dtype=float)

    def bounds(self, n_samples: int) -> tuple[float, float]:
        return rate_bounds(n_samples)

    def transition(self, x: Floats) -> tuple[Floats, Floats]:
        channels = [_two_states(*rates) for rates in np.exp(x).reshape(2, -1).T]
        matrices = [channel[0] for channel in channels]
        derivatives = [
            _joint([*matrices[:i], channel[which], *matrices[i + 1 :]])
            for which in (1, 2)
            for i, channel in enumerate(channels)
        ]
        return _joint(matrices), np.array(derivatives)


def _joint(matrices: list[Floats]) -> Floats:
    return reduce(lambda a, b: np.asarray(np.kron(a, b), dtype=float), matrices)


def _two_states(opening: float, closing: float) -> tuple[Floats, Floats, Floats]:
    """One channel's transition matrix, and its derivatives by the two log rates."""
    total = opening + closing
    reach = -np.expm1(-total) / total
    slope = (np.exp(-total) - reach) / total
    opens, closes = np.array([[-opening, opening], [0, 0]]), np.array([[0, 0], [closing, -closing]])
    both = opens + closes
    return (
        np.eye(2) + reach * both,
        reach * opens + opening * slope * both,
        reach * closes + closing * slope * both,
    )
