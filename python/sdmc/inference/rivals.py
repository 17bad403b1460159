"""Independent channels that might pass for coupled ones, fitted with the claim's own scheme."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from sdmc._support import checks
from sdmc.fitting.scheme_likelihood import BASELINE, IN_CHANNEL, STEP, Parameter, Values
from sdmc.fitting.scheme_problem import Solution
from sdmc.fitting.scheme_search import fitted_scheme
from sdmc.fitting.scheme_stages import best_of, refitted
from sdmc.models.scheme import Scheme
from sdmc.models.scheme_text import ends_of

MOST_POOLED = 130  # states of a rival. Its fit then takes about as long as all the rest.
SPREAD = 0.8  # of the channels' log rates at the start


def with_more_channels(independent: Solution, below: bool) -> Iterator[Solution]:
    """With 1, 2, 4, … channels more, whose levels lie unseen below or above the trace's."""
    seen, scheme, last = independent.mechanism.n_channels, independent.mechanism.scheme, independent
    for more in (2**power for power in range(checks.MAX_CHANNELS)):
        size, before = seen + more, last.mechanism.n_channels
        if (
            size > checks.MAX_CHANNELS
            or math.comb(size + len(scheme.states) - 1, size) > MOST_POOLED
        ):
            return
        start, shares = dict(last.values), fitted_scheme(last).occupancies()
        # The channels that are added stay mostly on one side, and the activity stays as it was.
        side = [state for state, level in scheme.levels.items() if (level > 0) == below]
        home, away = max(side, key=shares.__getitem__), 1 - sum(shares[state] for state in side)
        slower = (1 - away) * before / (size - before * away)
        for move in scheme.moves:
            start[Parameter("rate", move)] *= slower if ends_of(move)[0] == home else 1
        start[BASELINE] -= below * (size - before) * start[STEP]
        last = refitted(last, start, n_channels=size)
        yield last


def can_be_unequal(solution: Solution) -> bool:
    return bool(
        len(solution.mechanism.scheme.states) ** solution.mechanism.n_channels <= MOST_POOLED
    )


def with_unequal_rates(independent: Solution, moves: tuple[str, ...]) -> Solution:
    """Each channel has its own rate for each of these moves, and for the start of a burst."""
    scheme = fitted_scheme(independent)
    closed = {s: stay for s, stay in scheme.lifetimes().items() if scheme.levels[s] == 0}
    longest = max(closed, key=closed.__getitem__)
    moves = tuple(
        dict.fromkeys([*moves, next(m for m in scheme.moves if ends_of(m)[0] == longest)])
    )
    size, values = independent.mechanism.n_channels, independent.values
    extras = tuple(Parameter(IN_CHANNEL, move, c) for move in moves for c in range(1, size))
    logs = np.linspace(-SPREAD, SPREAD, size)

    def spread_over(signs: dict[str, int]) -> Values:
        start = {**values, **dict.fromkeys(extras, 1.0)}
        for move, sign in signs.items():
            start[Parameter("rate", move)] *= math.exp(sign * logs[0])
            for channel in range(1, size):
                ratio = math.exp(sign * (logs[channel] - logs[0]))
                start[Parameter(IN_CHANNEL, move, channel)] = ratio
        return start

    # Equal channels are a saddle, so each move is spread by itself, and then all together.
    ways = [{move: 1} for move in moves] + [dict.fromkeys(moves, 1)] * (len(moves) > 1)
    return best_of(independent, [spread_over(signs) for signs in ways], extras=extras)


def mean_rates(solution: Solution) -> list[tuple[float, float]]:
    """Each channel's opening and closing rate, averaged over its hidden states, by rising Po."""
    scheme, values, found = fitted_scheme(solution), solution.values, []
    for channel in range(solution.mechanism.n_channels):
        rates = {
            move: rate * values.get(Parameter(IN_CHANNEL, move, channel), 1.0)
            for move, rate in scheme.rates.items()
        }
        own = Scheme(
            {move: float(np.clip(r, 1e-9, 1e9)) for move, r in rates.items()}, scheme.levels
        )
        law, is_open = (
            np.array(list(own.occupancies().values())),
            np.array(list(own.levels.values())) > 0,
        )
        flux = float(law[is_open] @ own.generator()[np.ix_(is_open, ~is_open)].sum(axis=1))
        found.append((flux / float(law[~is_open].sum()), flux / float(law[is_open].sum())))
    return sorted(found, key=lambda pair: pair[0] / pair[1])
