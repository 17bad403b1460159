"""From a conditioned trace to a scheme's maximum likelihood.

The levels are placed first. The thinning, the window and the bins depend on the filter and the
noise, so they are chosen again from rough fits until they suit, and only then is the fit finished.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdmc.fitting.equivalents import SAME_RATES, equivalents
from sdmc.fitting.kept_samples import CorrectedSweeps, KeptSamples, Scales
from sdmc.fitting.scheme_likelihood import (
    BASELINE,
    STEP,
    VARIANCE,
    WIDTH,
    Parameter,
    SchemeLikelihood,
    Values,
    level_names,
)
from sdmc.fitting.scheme_problem import Mechanism, SchemeProblem, Solution
from sdmc.models.gaussian_filter import WIDTHS_PER_INTERVAL, FilterWindow, stride_for

ROUGH = 0.5  # log-likelihood left to gain: one SE, which is enough to choose between set-ups
COMPARABLE = 0.01  # and enough to compare two fits
ENOUGH = 120_000  # kept samples, to choose between schemes or starts
CHEAP_PASS = 8_000_000  # kept samples × states², which take the core about a millisecond
FEWEST_IN_PART = 20_000
MAX_ROUNDS = 5
MISMATCH = 1.2  # a window that is off by less than this factor changes no estimate
WIDTHS_PER_SPAN = 3.0  # filtered white noise keeps a correlation of 0.1 over this many widths


@dataclass(frozen=True)
class Sampling:
    """How the trace is sampled for a fit. What is None comes from the data."""

    trace: CorrectedSweeps
    width: float | None = None  # of the filter, in samples
    stride: int | None = None
    n_threads: int | None = None

    def stride_at(self, width: float) -> int:
        return self.stride or max(stride_for(width), self.trace.span)

    def problem(self, mechanism: Mechanism, values: Values, filtered: bool = True) -> SchemeProblem:
        """The problem with the thinning, window and bins that suit these values."""
        width = values[WIDTH] if filtered else 0.0
        stride = self.stride_at(width)
        kept = KeptSamples(self.trace, stride, _scales(mechanism, values), self.n_threads)
        return SchemeProblem(
            mechanism, kept, FilterWindow.around(width, stride), values, not self.width
        )

    def in_part(self, whole_sweeps: bool) -> Sampling:
        """Of as much of a long trace as is enough to choose by."""
        size = ENOUGH * (self.stride or self.trace.span)
        return replace(self, trace=self.trace.part(size, whole_sweeps))

    def suits(self, solution: Solution) -> bool:
        values, window = solution.values, solution.window
        if not solution.kept.suits(_scales(solution.problem.mechanism, values)):
            return False
        if not solution.problem.fits_width:
            return True
        width = values[WIDTH]
        # Either whole number next to the ideal stride will do, so that the choice settles.
        near = abs(WIDTHS_PER_INTERVAL * width - window.stride) < 1
        wanted = FilterWindow.around(width, window.stride).length
        covers = 1 / MISMATCH < wanted / window.length < MISMATCH
        return covers and (near or self.stride_at(width) == window.stride)


def fit_mechanism(mechanism: Mechanism, sampling: Sampling) -> tuple[Solution, Sequence[Values]]:
    """The maximum nearest the scheme's own rates, and others as good for independent channels."""
    solution = fit_uncoupled(mechanism, sampling)
    problem = solution.problem
    nearest, *others = (problem.likelihood.values(problem.theta(x)) for x in equivalents(solution))
    moved = any(
        not math.isclose(nearest[n], value, rel_tol=SAME_RATES)
        for n, value in solution.values.items()
    )
    return varied(problem, nearest, mechanism).solve(after=None if moved else solution), others


def fit_uncoupled(mechanism: Mechanism, sampling: Sampling) -> Solution:
    """With every factor held at 1. Free ones could make up for misplaced levels."""
    independent = replace(mechanism, coupled=())
    rough = _placed(sampling.problem(independent, first_values(mechanism, sampling)))
    solution = settled(rough, sampling)
    return varied(solution.problem, solution.values).solve(after=solution)


def settled(solution: Solution, sampling: Sampling) -> Solution:
    """A rough fit whose thinning, window and bins suit its own values."""
    for _ in range(MAX_ROUNDS):
        solution = _unfiltered_if_as_good(solution)
        if sampling.suits(solution):
            break
        problem = sampling.problem(solution.mechanism, solution.values, solution.window.length > 0)
        solution = problem.solve(ROUGH)
    return solution


def first_values(mechanism: Mechanism, sampling: Sampling) -> dict[Parameter, float]:
    scheme, trace = mechanism.scheme, sampling.trace
    variance, levels = (trace.noise_sd / trace.step) ** 2, level_names(scheme).values()
    return {
        **{Parameter("rate", move): rate for move, rate in scheme.rates.items()},
        **{Parameter("factor", move): 1.0 for move in scheme.moves},
        **{Parameter("level", state): scheme.levels[state] for state in levels},
        **{Parameter("open_variance", state): variance / 10 for state in levels},
        BASELINE: 0.0,
        STEP: 1 / max(scheme.levels.values()),
        VARIANCE: variance,
        WIDTH: sampling.width or (trace.span - 0.25) / WIDTHS_PER_SPAN,
    }


def varied(
    problem: SchemeProblem,
    start: Values,
    mechanism: Mechanism | None = None,
    window: FilterWindow | None = None,
) -> SchemeProblem:
    """A problem on the same samples, whose likelihood can be compared with this one's."""
    likelihood = problem.likelihood
    mechanism, window = mechanism or problem.mechanism, window or likelihood.window
    return SchemeProblem(mechanism, likelihood.kept, window, start, problem.fits_width)


def refitted(solution: Solution, start: Values, **changes: Any) -> Solution:
    """On the same samples with a changed mechanism. Factors that it no longer has go back to 1."""
    mechanism = replace(solution.mechanism, **changes)
    held = {
        Parameter("factor", m): 1.0 for m in mechanism.scheme.moves if m not in mechanism.coupled
    }
    return varied(solution.problem, {**start, **held}, mechanism).solve(COMPARABLE, after=solution)


def best_of(solution: Solution, starts: Sequence[Values], **changes: Any) -> Solution:
    """`refitted` from the start that does best, on a part of the samples if they are many."""
    whole = varied(solution.problem, starts[0], replace(solution.mechanism, **changes))
    part = _on_part(whole, ENOUGH)
    fits = (varied(part, start).solve(COMPARABLE) for start in starts)
    best = max(fits, key=lambda fit: fit.loglik)
    return best if part is whole else varied(whole, best.values).solve(COMPARABLE, after=best)


def from_afar(problem: SchemeProblem) -> Solution:
    """A rough fit from a mere guess. Most steps only lead towards the maximum, and where a pass
    over all samples is dear, a part of them shows that way as well."""
    n_states = len(problem.likelihood.pool.open_counts)
    part = _on_part(problem, max(CHEAP_PASS // n_states**2, FEWEST_IN_PART))
    near = part.solve(ROUGH)
    return near if part is problem else varied(problem, near.values).solve(ROUGH, after=near)


def _on_part(problem: SchemeProblem, n_kept: int) -> SchemeProblem:
    """The problem itself, unless it has more than twice as many samples."""
    kept = problem.likelihood.kept
    if not kept.trace.sweeps or kept.engine.n_observed <= 2 * n_kept:  # an event list has no sweeps
        return problem
    mechanism, start = problem.mechanism, problem.first_values
    trace = kept.trace.part(n_kept * kept.stride, whole_sweeps=bool(mechanism.initial))
    few = KeptSamples(trace, kept.stride, _scales(mechanism, start), kept.n_threads)
    return SchemeProblem(mechanism, few, problem.likelihood.window, start, problem.fits_width)


def _scales(mechanism: Mechanism, values: Values) -> Scales:
    currents = values[STEP] * np.unique(list(mechanism.scheme.levels.values()))
    return Scales(math.sqrt(max(values[VARIANCE], 0)), currents[-1], np.diff(currents).min())


def price(richer: Solution, plainer: Solution) -> float:
    """The log-likelihood that BIC asks for the further parameters, or for one if there is none."""
    more = max(len(richer.problem.free) - len(plainer.problem.free), 1)
    return more * math.log(richer.kept.engine.n_observed) / 2


def is_better(richer: Solution, plainer: Solution) -> bool:
    return richer.loglik - plainer.loglik > price(richer, plainer)


def _placed(problem: SchemeProblem) -> Solution:
    """A rough fit, from the step and the baseline that put the scheme's levels on the trace's."""
    likelihood = problem.likelihood
    values = problem.first_values
    rows = {step: _placements(likelihood, values, step) for step in _possible_steps(likelihood)}
    likeliest = max(rows, key=lambda step: max(map(likelihood.loglik, rows[step])))
    # Poor starting rates can favour a wrong step, so the trace's own is always fitted as well.
    own = 1 / max(likelihood.scheme.levels.values())
    steps = {likeliest, own if own in rows else likeliest}
    fits = [_lowered(problem, *rows[step]) for step in sorted(steps)]
    return max(fits, key=lambda solution: solution.summit.loglik)


def _lowered(problem: SchemeProblem, first: Values, *others: Values) -> Solution:
    """Moves the baseline down by one opening after another, while the data ask for it."""
    best = varied(problem, first).solve(ROUGH)
    for start in others:
        lower = varied(problem, start).solve(ROUGH)
        if not is_better(lower, best):
            break
        best = lower
    return best


def _possible_steps(likelihood: SchemeLikelihood) -> list[float]:
    """The trace's step may be any of the scheme's levels, or its range some whole openings."""
    if likelihood.kept.trace.step_is_known:
        return [1.0]
    levels = {level for level in likelihood.scheme.levels.values() if level > 0}
    seen = likelihood.kept.trace.n_levels - 1
    counts = range(1, min(likelihood.pool.n_channels, seen) + 1)
    return sorted({1 / level for level in levels} | {seen / n / max(levels) for n in counts})


def _placements(likelihood: SchemeLikelihood, values: Values, step: float) -> list[Values]:
    """With 0, 1, ... channels open at the trace's lowest level, while there are any to spare."""
    opening = step * max(likelihood.scheme.levels.values())
    spare = likelihood.pool.n_channels - round((likelihood.kept.trace.n_levels - 1) / opening)
    most = 0 if likelihood.kept.trace.baseline_is_known else max(spare, 0)
    return [{**values, STEP: step, BASELINE: -n * opening} for n in range(most + 1)]


def _unfiltered_if_as_good(solution: Solution) -> Solution:
    """Where the noise is correlated, any gain keeps the filter. Elsewhere it has to earn it."""
    if not solution.problem.fits_width:
        return solution
    point = FilterWindow(solution.window.stride, 0)
    plain = varied(solution.problem, solution.values, window=point)
    if solution.kept.trace.span > 1:
        gain = solution.summit.loglik - plain.likelihood.loglik(solution.values)
        return solution if gain > ROUGH else plain.solve(ROUGH)
    unfiltered = plain.solve(ROUGH)
    return solution if is_better(solution, unfiltered) else unfiltered
