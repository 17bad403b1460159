"""L identical channels as one chain, whose states count the channels in each state of a scheme."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement, product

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
    """`moves` are pairs of state numbers, and `conducts` says which states count as open.

    A jump is one move from one pooled state. With `distinct`, the states also say which channel is
    where, so that each channel can have rates of its own.
    """

    def __init__(
        self,
        moves: Sequence[tuple[int, int]],
        conducts: Sequence[bool],
        n_channels: int,
        distinct: bool = False,
    ) -> None:
        states = range(len(conducts))
        check_pool_size(len(states), n_channels)
        members = list(
            product(states, repeat=n_channels)
            if distinct
            else combinations_with_replacement(states, n_channels)
        )
        number = {member: index for index, member in enumerate(members)}
        self.n_channels = n_channels
        self.counts = np.array([np.bincount(member, minlength=len(states)) for member in members])
        self.open_counts = self.counts @ np.array(conducts, dtype=int)

        def after(member: tuple[int, ...], channel: int, new: int) -> int:
            changed = (*member[:channel], new, *member[channel + 1 :])
            return number[changed if distinct else tuple(sorted(changed))]

        jumps = [
            (source, after(member, channel, new), move, old, channel)
            for move, (old, new) in enumerate(moves)
            for source, member in enumerate(members)
            for channel, state in enumerate(member)
            if state == old and (distinct or channel == member.index(old))
        ]
        self._source, self._target, self.move, old, self.channel = np.array(jumps).T
        self._movers = 1 if distinct else self.counts[self._source, old]
        before, afterwards = self.open_counts[self._source], self.open_counts[self._target]
        self.others_open = before - np.array(conducts)[old]
        self._of_move = np.eye(len(moves))[self.move]
        self._at_level = np.eye(n_channels + 1)[self.open_counts]
        gaps = np.arange(n_channels)
        self._across = np.column_stack(
            [
                (before[:, None] == gaps) & (afterwards > before)[:, None],
                (afterwards[:, None] == gaps) & (afterwards < before)[:, None],
            ]
        )

    def generator(self, rates: Floats, factors: Floats, of_jumps: Floats | float = 1.0) -> Floats:
        """A factor multiplies its move's rate for each other channel that is open."""
        matrix = np.zeros((len(self.counts),) * 2)
        speeds = rates[self.move] * factors[self.move] ** self.others_open * of_jumps
        matrix[self._source, self._target] = self._movers * speeds
        return markov.with_diagonal(matrix)

    def by_log_jump(self, generator: Floats, by_generator: Floats) -> Floats:
        """From derivatives by the generator's entries, those by the log rate of each jump."""
        source, target = self._source, self._target
        by_entry = by_generator[..., source, target] - by_generator[..., source, source]
        return np.asarray(by_entry * generator[source, target])

    def pull_back(self, generator: Floats, by_generator: Floats) -> tuple[Floats, Floats]:
        """From derivatives by the generator's entries, those by the log rates and log factors."""
        by_jump = self.by_log_jump(generator, by_generator)
        return by_jump @ self._of_move, (by_jump * self.others_open) @ self._of_move

    def tally(self, generator: Floats, by_generator: Floats) -> Floats:
        """The expected time at each open count, then the events behind each λ_s and each μ_s.

        A log-likelihood's derivative by a diagonal entry is the expected time in that state, and
        that by the logarithm of another entry is the expected number of those jumps.
        """
        source, target = self._source, self._target
        jumps = by_generator[..., source, target] * generator[source, target]
        times = np.diagonal(by_generator, axis1=-2, axis2=-1)
        return np.concatenate([times @ self._at_level, jumps @ self._across], axis=-1)

    def all_in(self, state: int) -> Floats:
        """The distribution that has every channel in one state."""
        return np.asarray(self.counts[:, state] == self.n_channels, dtype=float)


def through_equilibrium(generator: Floats, law: Floats, by_law: Floats) -> Floats:
    """From rows of derivatives by the invariant law π, those by the generator Q."""
    # π Q = 0 and Σ π = 1, so dπ (Q − c 1π) = −π dQ for any c. Q's own scale keeps it well posed.
    system = generator + generator.diagonal().mean() * law
    return np.asarray(-law[:, None] * np.linalg.solve(system, by_law.T).T[:, None, :])
