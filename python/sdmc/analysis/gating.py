"""The scheme behind the default analysis: chosen, fitted, and tested for coupled moves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sdmc._support import progress
from sdmc.data.sweeps import excerpt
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
from sdmc.inference.scheme_errors import SchemeErrors
from sdmc.levels.finder import Levels
from sdmc.models.chain import SDMC
from sdmc.models.scheme import Scheme

SEARCHED = 120_000  # kept samples from which the scheme is chosen
SAME_SUBLEVEL = 0.15  # of the step
MOST_SUBLEVELS = 2


@dataclass(frozen=True)
class Gating:
    """Fits of one scheme to the same samples."""

    independent: Solution
    plainest: SchemeErrors  # with the factors that the data ask for, if they were looked for
    general: SchemeErrors | None  # for two states: with the paper's 2L rates
    is_at_limit: bool  # the search ended for want of room

    @classmethod
    def of(cls, rough: Solution, n_blocks: int, is_at_limit: bool) -> Gating:
        progress.advance("Measuring the errors")
        general = None
        if len(rough.mechanism.scheme.states) == 2 and rough.mechanism.coupled:
            general = SchemeErrors.at_summit(refitted(rough, rough.values), n_blocks)
        start = refitted(rough, rough.values, coupled=(), extras=())
        errors = SchemeErrors.at_summit(start, n_blocks)
        return cls(errors.solution, errors, general, is_at_limit)

    @property
    def has_two_states(self) -> bool:
        return len(self.independent.mechanism.scheme.states) == 2

    @property
    def coupled_moves(self) -> tuple[str, ...]:
        return self.plainest.solution.mechanism.coupled

    @property
    def claimed(self) -> SchemeErrors:
        """With hidden states, factors that nothing asks for would only take up the misfit."""
        return self.general or self.plainest

    def with_factors(self, alpha: float) -> Gating:
        """Frees one factor after another, while a score test with Bonferroni's bound rejects 1."""
        errors, moves = self.plainest, couplable(self.independent.mechanism)
        while held := [m for m in moves if m not in errors.solution.mechanism.coupled]:
            tests = errors.score_tests(Parameter("factor", move) for move in held)
            best = max(tests, key=lambda name: abs(tests[name]))
            if abs(tests[best]) < errors.quantile(alpha / len(moves)):
                break
            last = errors.solution
            richer = refitted(last, last.values, coupled=(*last.mechanism.coupled, best.of))
            errors = SchemeErrors.at_summit(richer, errors.df + 1)
        return replace(self, plainest=errors)


def fit_given(scheme: Scheme, n_channels: int, sampling: Sampling, starts_closed: bool) -> Solution:
    """A stimulus finds the channels in the scheme's first closed state."""
    closed = next(state for state, level in scheme.levels.items() if level == 0)
    mechanism = Mechanism(scheme, n_channels, initial=closed if starts_closed else None)
    solution = fit_uncoupled(mechanism, sampling)
    if len(scheme.states) > 2:
        return solution
    extras = rates_by_count(scheme, n_channels)
    start = {**solution.values, **dict.fromkeys(extras, 1.0)}
    return refitted(solution, start, coupled=couplable(mechanism), extras=extras)


def fit_chosen(
    chain: SDMC, found: Levels, sampling: Sampling, starts_closed: bool, searches: bool
) -> tuple[Solution, bool]:
    """From the two-state `chain`. Also says whether the search ended for want of room."""
    mechanism, rates = two_states(chain, starts_closed)
    part = _part_of(sampling, starts_closed)
    start = {**first_values(mechanism, part), **rates}
    solution, is_at_limit = settled(part.problem(mechanism, start).solve(ROUGH), part), False
    if searches:
        progress.advance("Choosing a scheme")
        choice = grown(solution, _sublevels(found))
        solution, is_at_limit = choice.solution, choice.is_at_limit
    whole = renamed(solution, sampling).solve(ROUGH)
    return settled(whole, sampling), is_at_limit


def _part_of(sampling: Sampling, whole_sweeps: bool) -> Sampling:
    trace = sampling.trace
    size = SEARCHED * (sampling.stride or trace.span)
    if whole_sweeps:
        sweeps = trace.sweeps[:: 1 + sum(map(len, trace.sweeps)) // size]
    else:
        sweeps = [np.asarray(piece, float) for piece in excerpt(trace.sweeps, size)]
    return replace(sampling, trace=replace(trace, sweeps=sweeps))


def _sublevels(found: Levels) -> list[float]:
    """Each sub-level of one channel shows once above every open count."""
    shares: list[float] = []
    for share in np.mod(found.sublevels or [0.5] * found.rests_between, 1).tolist():
        if all(abs(share - other) > SAME_SUBLEVEL for other in (0, 1, *shares)):
            shares.append(share)
    return shares[:MOST_SUBLEVELS]
