"""L identical channels as one chain, whose states count the channels in each state of a scheme."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from sdmc._support.arrays import Floats
from sdmc._support.errors import InputError
from sdmc.models import markov

MAX_POOLED_STATES = 300  # the work grows as the cube, and a fit of this size takes many minutes


def check_pool_size(n_states: int, n_channels: int) -> None:
    size = math.comb(n_channels + n_states - 1, n_channels)
    if size > MAX_POOLED_STATES:
        raise InputError(
            f"{n_channels} channel(s) with {n_states} states each pool into {size} states, above "
            f"the limit of {MAX_POOLED_STATES}. Use a scheme with fewer states."
        )


class Pool:
    """`moves` are pairs of state numbers, and `conducts` says which states count as open."""

    def __init__(
        self, moves: Sequence[tuple[int, int]], conducts: Sequence[bool], n_channels: int
    ) -> None:
        n_states = len(conducts)
        check_pool_size(n_states, n_channels)
        members = list(combinations_with_replacement(range(n_states), n_channels))
        number = {states: index for index, states in enumerate(members)}
        self.n_channels = n_channels
        self.counts = np.array([np.bincount(states, minlength=n_states) for states in members])
        self.open_counts = self.counts @ np.array(conducts, dtype=int)

        def after(states: tuple[int, ...], old: int, new: int) -> int:
            place = states.index(old)
            return number[tuple(sorted((*states[:place], new, *states[place + 1 :])))]

        jumps = [
            (source, after(states, old, new), move, old)
            for move, (old, new) in enumerate(moves)
            for source, states in enumerate(members)
            if old in states
        ]
        self._source, self._target, self._move, old = np.array(jumps).T
        self._movers = self.counts[self._source, old]
        self._others_open = self.open_counts[self._source] - np.array(conducts)[old]
        self._of_move = np.eye(len(moves))[self._move]

    def generator(self, rates: Floats, factors: Floats) -> Floats:
        """A factor multiplies its move's rate for each other channel that is open."""
        matrix = np.zeros((len(self.counts),) * 2)
        speeds = rates[self._move] * factors[self._move] ** self._others_open
        matrix[self._source, self._target] = self._movers * speeds
        return markov.with_diagonal(matrix)

    def pull_back(self, generator: Floats, by_generator: Floats) -> tuple[Floats, Floats]:
        """From derivatives by the generator's entries, those by the log rates and log factors."""
        source, target = self._source, self._target
        by_entry = by_generator[..., source, target] - by_generator[..., source, source]
        by_log_entry = by_entry * generator[source, target]
        return by_log_entry @ self._of_move, (by_log_entry * self._others_open) @ self._of_move

    def all_in(self, state: int) -> Floats:
        """The distribution that has every channel in one state."""
        return np.asarray(self.counts[:, state] == self.n_channels, dtype=float)


def through_equilibrium(generator: Floats, law: Floats, by_law: Floats) -> Floats:
    """From rows of derivatives by the invariant law π, those by the generator Q."""
    # π Q = 0 and Σ π = 1, so dπ (Q − c 1π) = −π dQ for any c. Q's own scale keeps it well posed.
    system = generator + generator.diagonal().mean() * law
    return np.asarray(-law[:, None] * np.linalg.solve(system, by_law.T).T[:, None, :])
