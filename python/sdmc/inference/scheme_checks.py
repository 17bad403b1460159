"""What a reader of a fitted scheme should be warned of."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from sdmc._support.tables import format_cell
from sdmc.fitting.scheme_likelihood import BASELINE, STEP, WIDTH, Parameter, Values
from sdmc.fitting.scheme_problem import Solution
from sdmc.inference.scheme_errors import SchemeErrors
from sdmc.models.gaussian_filter import WIDTHS_PER_INTERVAL
from sdmc.models.scheme_text import ends_of


def scheme_warnings(
    errors: SchemeErrors, equivalents: Sequence[Values], checks_count: bool = True
) -> Iterator[str]:
    if not errors.at_maximum:
        yield "The fit did not reach a maximum. Start from other rates, or use a simpler scheme."
    if checks_count:
        yield from _count(errors.solution)
    yield from _brief_states(errors.solution)
    yield from _filter(errors)
    yield from _other_maxima(errors, equivalents)
    if moves := errors.overdispersed():
        yield (
            f"The rates of {', '.join(moves)} vary more along the recording than the scheme "
            "allows: it lacks a state, or the patch changes. The intervals allow for that "
            "scatter, but not for a bias."
        )
        if errors.solution.problem.mechanism.coupled:
            yield (
                "A missing state can pass for cooperativity, so the factors' intervals are "
                "widened. Find a scheme that fits before you rely on them."
            )


def _count(solution: Solution) -> Iterator[str]:
    mechanism, values = solution.problem.mechanism, solution.values
    opening = values[STEP] * max(mechanism.scheme.levels.values())
    ends = np.array([0, solution.kept.trace.n_levels - 1])
    fewest, most = np.rint((ends - values[BASELINE]) / opening).astype(int)
    if fewest > 0:
        yield (
            f"The channels never rest all closed: the fit has {fewest} open at the lowest level, "
            "and infers the baseline."
        )
    if most > mechanism.n_channels or fewest < 0:
        yield (
            f"The trace spans {most - fewest} openings, more than {mechanism.n_channels} "
            "channel(s) can make. Check the number of channels."
        )
    elif most < mechanism.n_channels and mechanism.coupled:
        yield (
            f"At most {most} of the {mechanism.n_channels} channels rest open at once. If the "
            "patch holds fewer, that alone gives factors that look like hindrance."
        )


def _filter(errors: SchemeErrors) -> Iterator[str]:
    solution = errors.solution
    stride, trace = solution.kept.stride, solution.kept.trace
    if stride < trace.span:
        yield (
            f"The trace is correlated over {trace.span} samples, and one in {stride} was kept. "
            "That invents brief events, so neither the rates nor their intervals can be trusted."
        )
    elif not errors.estimate(WIDTH).determined:
        yield (
            "The filter could not be fitted: it hardly shows, or a state that the scheme lacks "
            "passes for its flanks. Give the cutoff."
        )


def _brief_states(solution: Solution) -> Iterator[str]:
    scheme, values, kept = solution.problem.mechanism.scheme, solution.values, solution.kept
    # Without a filter, the width is that of one which would allow the same thinning.
    width = values[WIDTH] if solution.window.length else kept.stride / WIDTHS_PER_INTERVAL
    exits = dict.fromkeys(scheme.states, 0.0)
    for move in scheme.moves:
        exits[ends_of(move)[0]] += values[Parameter("rate", move)]
    if brief := [state for state, rate in exits.items() if rate * width * kept.trace.dt > 1]:
        yield (
            f"Next to no stay in {', '.join(brief)} is long enough to be resolved. The rates in "
            "and out rest on the shape of the noise, and may lie outside their intervals."
        )


def _other_maxima(errors: SchemeErrors, equivalents: Sequence[Values]) -> Iterator[str]:
    rates = [Parameter("rate", move) for move in errors.solution.problem.mechanism.scheme.moves]
    # Along a ridge there are endless others, and its rates are already named as undetermined.
    if equivalents and all(errors.estimate(rate).determined for rate in rates):
        listed = ", ".join(f"{rate.of} {format_cell(equivalents[0][rate])}" for rate in rates)
        yield (
            "No recording of independent channels can tell these rates from another set, which is "
            f"further from your start: {listed}."
        )
