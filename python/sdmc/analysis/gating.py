"""The scheme behind the default analysis: chosen, fitted, and tested for coupled moves."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sdmc._support import progress
from sdmc.analysis.settings import Settings
from sdmc.analysis.stimulated import Stimulated
from sdmc.fitting.scheme_likelihood import Parameter
from sdmc.fitting.scheme_problem import Mechanism, Solution
from sdmc.fitting.scheme_search import couplable, grown, rates_by_count, renamed, two_states
from sdmc.fitting.scheme_stages import (
    ROUGH,
    Sampling,
    first_values,
    fit_uncoupled,
    refitted,
    settled,
)
from sdmc.inference.scheme_errors import N_BLOCKS, SchemeErrors
from sdmc.levels.finder import Levels
from sdmc.models.chain import SDMC
from sdmc.models.scheme import Scheme

SAME_SUBLEVEL = 0.15  # of the step
MOST_SUBLEVELS = 2


class Gating:
    """Fits of one scheme to the same samples, each made when it is first needed."""

    def __init__(self, rough: Solution, n_blocks: int, is_at_limit: bool = False) -> None:
        self._rough, self._n_blocks = rough, n_blocks
        self.is_at_limit = is_at_limit  # the search ended for want of room
        self.has_two_states = len(rough.mechanism.scheme.states) == 2
        self.is_filtered = rough.window.length > 0

    @cached_property
    def independent(self) -> Solution:
        return refitted(self._rough, self._rough.values, coupled=(), extras=())

    @cached_property
    def plainest(self) -> SchemeErrors:
        """Independent channels, until `free_factors` finds that the data ask for more."""
        errors = SchemeErrors.at_summit(self.independent, self._n_blocks)
        self.independent = errors.solution
        return errors

    @cached_property
    def _general(self) -> SchemeErrors:
        return SchemeErrors.at_summit(refitted(self._rough, self._rough.values), self._n_blocks)

    @property
    def claimed(self) -> SchemeErrors:
        """For two states, the paper's 2L rates. With more, spare factors would take up misfit."""
        is_general = self.has_two_states and self._rough.mechanism.coupled
        return self._general if is_general else self.plainest

    def free_factors(self, alpha: float) -> None:
        """One after another, while a score test with Bonferroni's bound rejects 1."""
        moves = couplable(self._rough.mechanism)
        while held := [m for m in moves if m not in self.plainest.solution.mechanism.coupled]:
            tests = self.plainest.score_tests(Parameter("factor", move) for move in held)
            best = max(tests, key=lambda name: abs(tests[name]))
            if abs(tests[best]) < self.plainest.quantile(alpha / len(moves)):
                break
            last = self.plainest.solution
            richer = refitted(last, last.values, coupled=(*last.mechanism.coupled, best.of))
            self.plainest = SchemeErrors.at_summit(richer, self._n_blocks)


def gating_for(
    chain: SDMC,
    found: Levels | None,
    sampling: Sampling,
    stimulus: Stimulated | None,
    settings: Settings,
) -> Gating:
    """Of the user's scheme, or of one that grows from the two-state `chain`."""
    starts_closed, n_sweeps = bool(stimulus and stimulus.starts_closed), len(sampling.trace.sweeps)
    # Blocks of whole sweeps all hold the same time course.
    sizes = range(N_BLOCKS // 2, 3 * N_BLOCKS) if stimulus else ()
    whole = [n for n in sizes if n_sweeps % n == 0]
    n_blocks = min(whole, key=lambda n: abs(n - N_BLOCKS), default=N_BLOCKS)
    if scheme := settings.given_scheme:
        return Gating(_fit_given(scheme, chain.n_channels, sampling, starts_closed), n_blocks)
    searches = settings.scheme == "auto"
    free, is_at_limit = _fit_chosen(chain, found, sampling, starts_closed, searches)
    return Gating(free, n_blocks, is_at_limit)


def _fit_given(
    scheme: Scheme, n_channels: int, sampling: Sampling, starts_closed: bool
) -> Solution:
    """A stimulus finds the channels in the scheme's first closed state."""
    closed = next(state for state, level in scheme.levels.items() if level == 0)
    mechanism = Mechanism(scheme, n_channels, initial=closed if starts_closed else None)
    solution = fit_uncoupled(mechanism, sampling)
    if len(scheme.states) > 2:
        return solution
    extras = rates_by_count(scheme, n_channels)
    start = {**solution.values, **dict.fromkeys(extras, 1.0)}
    return refitted(solution, start, coupled=couplable(mechanism), extras=extras)


def _fit_chosen(
    chain: SDMC, found: Levels | None, sampling: Sampling, starts_closed: bool, searches: bool
) -> tuple[Solution, bool]:
    """From the two-state `chain`. Also says whether the search ended for want of room."""
    mechanism, rates = two_states(chain, starts_closed)
    part = sampling.in_part(starts_closed)
    start = {**first_values(mechanism, part), **rates}
    solution, is_at_limit = settled(part.problem(mechanism, start).solve(ROUGH), part), False
    if searches:
        progress.advance("Choosing a scheme")
        choice = grown(solution, _sublevels(found) if found else [])
        solution, is_at_limit = choice.solution, choice.is_at_limit
    whole = renamed(solution, sampling).solve(ROUGH)
    return settled(whole, sampling), is_at_limit


def _sublevels(found: Levels) -> list[float]:
    """Each sub-level of one channel shows once above every open count."""
    shares: list[float] = []
    for share in np.mod(found.sublevels or [0.5] * found.rests_between, 1).tolist():
        if all(abs(share - other) > SAME_SUBLEVEL for other in (0, 1, *shares)):
            shares.append(share)
    return shares[:MOST_SUBLEVELS]
