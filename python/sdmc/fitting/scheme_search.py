"""Grows a scheme from two states, for as long as BIC pays for another.

Every scheme with one open state gives, in general, the same recordings as a star, whose closed
states each join the open one. So only stars are tried, and further open states and sub-levels that
hang on them. The channels may be coupled throughout, or coupling would pass for a hidden state.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.engine.threads import side_by_side
from sdmc.fitting.result import Fit
from sdmc.fitting.scheme_likelihood import AT_COUNT, VARIANCE, WIDTH, Parameter, Values
from sdmc.fitting.scheme_problem import Mechanism, SchemeProblem, Solution
from sdmc.fitting.scheme_stages import COMPARABLE, ROUGH, Sampling, from_afar, is_better, varied
from sdmc.models.chain import SDMC
from sdmc.models.pairs import crossings
from sdmc.models.scheme import GREATEST_RATE, Scheme
from sdmc.models.scheme_text import ends_of

MOST_STATES = 6  # beyond these two limits, one more state costs more than the whole analysis
MOST_POOLED = 40
TRIAL_SHARE = 1e-3  # of the events and of the time: so little that the likelihood changes linearly
GREATEST_SHARE = 0.3
LIFETIME_RATIO = 4.0  # between the lifetimes that are tried
TRIAL_BLOCKS = 100
PROMISING = 2.0  # z of the gain while all else is held. BIC asks for about 4.5 with all else free.


@dataclass(frozen=True)
class Choice:
    solution: Solution
    is_at_limit: bool  # no larger scheme was tried


def starting_chain(fit: Fit[SDMC]) -> SDMC:
    """The rates of a level that is never visited have run away, and would be a hopeless start."""
    events = crossings(fit.transition_counts).reshape(2, -1) + 1e-9
    logs = np.log(fit.model.chain.rates).reshape(2, -1)
    typical = np.average(logs, axis=1, weights=events, keepdims=True)
    return SDMC(*np.exp(np.where(events < 1, typical, logs)))


def two_states(chain: SDMC, initial: bool) -> tuple[Mechanism, Values]:
    """The paper's chain, with all its 2L rates free, and those rates as a start."""
    rates = {"C>O": chain.opening_rates, "O>C": chain.closing_rates}
    values = {}
    for move, by_count in rates.items():
        factor = by_count[min(1, len(by_count) - 1)] / by_count[0]
        values[Parameter("rate", move)], values[Parameter("factor", move)] = by_count[0], factor
        for others, rate in list(enumerate(by_count))[2:]:
            values[Parameter(AT_COUNT, move, others)] = rate / by_count[0] / factor**others
    scheme = Scheme({move: by_count[0] for move, by_count in rates.items()})
    mechanism = Mechanism(
        scheme,
        chain.n_channels,
        initial="C" if initial else None,
        extras=rates_by_count(scheme, chain.n_channels),
    )
    return replace(mechanism, coupled=couplable(mechanism)), values


def rates_by_count(scheme: Scheme, n_channels: int) -> tuple[Parameter, ...]:
    """The extras that, with its factor, free each move's rate at every open count."""
    return tuple(Parameter(AT_COUNT, m, k) for m in scheme.moves for k in range(2, n_channels))


def couplable(mechanism: Mechanism) -> tuple[str, ...]:
    """The moves that may get a factor. A sub-level is seldom one state, so its moves mislead."""
    levels, top = mechanism.scheme.levels, max(mechanism.scheme.levels.values())
    whole = [m for m in mechanism.scheme.moves if {levels[s] for s in ends_of(m)} <= {0, top}]
    return tuple(whole or mechanism.scheme.moves) if mechanism.n_channels > 1 else ()


def grown(solution: Solution, sublevels: Sequence[float]) -> Choice:
    """`sublevels` are shares of the step at which the current was seen to rest."""
    for number, level in enumerate(sublevels, 1):
        if _has_room(solution.mechanism):
            richer = _with_sublevel(solution, f"S{number}", level).solve(ROUGH)
            solution = _freed(richer) if is_better(richer, solution) else solution
    while _has_room(solution.mechanism):
        fits = (_best_start(problem) for problem in _promising(solution))
        freed = (_freed(fit) for fit in fits if is_better(fit, solution))
        better = next(filter(_is_seen, freed), None)
        if better is None:
            return Choice(solution, False)
        solution = better
    return Choice(solution, True)


def renamed(solution: Solution, sampling: Sampling) -> SchemeProblem:
    """The problem on these samples, with each level's states numbered from the longest-lived."""
    mechanism, values = solution.mechanism, solution.values
    lifetimes, names = fitted_scheme(solution).lifetimes(), {}
    for kind in "COS":
        alike = sorted((s for s in lifetimes if s[0] == kind), key=lambda s: -lifetimes[s])
        names.update({s: f"{kind}{i}" if len(alike) > 1 else kind for i, s in enumerate(alike, 1)})

    def new(name: str) -> str:
        return ">".join(names.get(state, state) for state in name.split(">"))

    old = mechanism.scheme
    scheme = Scheme(
        {new(move): rate for move, rate in old.rates.items()},
        {new(state): level for state, level in old.levels.items()},
    )
    changed = replace(
        mechanism,
        scheme=scheme,
        coupled=tuple(map(new, mechanism.coupled)),
        initial=mechanism.initial and new(mechanism.initial),
    )
    start = {name._replace(of=new(name.of)): value for name, value in values.items()}
    return sampling.problem(changed, start, solution.window.length > 0)


def fitted_scheme(solution: Solution) -> Scheme:
    scheme, values = solution.mechanism.scheme, solution.values
    rates = np.clip([values[Parameter("rate", m)] for m in scheme.moves], 1 / GREATEST_RATE, None)
    return Scheme(dict(zip(scheme.moves, rates.clip(0, GREATEST_RATE), strict=True)), scheme.levels)


def _has_room(mechanism: Mechanism) -> bool:
    size = len(mechanism.scheme.states)
    return size < MOST_STATES and math.comb(mechanism.n_channels + size, size) <= MOST_POOLED


def _freed(solution: Solution) -> Solution:
    """With a factor on the new moves too, if a larger scheme will be compared with it. Rates for
    each count belong to two states alone."""
    mechanism = replace(solution.mechanism, extras=())
    if not _has_room(mechanism):
        return varied(solution.problem, solution.values, mechanism).solve(ROUGH, after=solution)
    mechanism = replace(mechanism, coupled=couplable(mechanism))
    return varied(solution.problem, solution.values, mechanism).solve(COMPARABLE)


def _best_start(problem: SchemeProblem) -> Solution:
    """A stimulus may find the channels in the newest state, if that is a closed one."""
    fit, mechanism = from_afar(problem), problem.mechanism
    newest = mechanism.scheme.states[-1]
    if mechanism.initial is None or mechanism.scheme.levels[newest]:
        return fit
    other = from_afar(varied(problem, problem.first_values, replace(mechanism, initial=newest)))
    return max(fit, other, key=lambda solution: solution.loglik)


def _is_seen(solution: Solution) -> bool:
    """A further state that is briefer than the filter only describes the shape of the noise."""
    return min(list(fitted_scheme(solution).lifetimes().values())[2:]) > _briefest(solution)


def _briefest(solution: Solution) -> float:
    """In seconds: the filter's width, if there is one."""
    kept = solution.kept
    return solution.values[WIDTH] * kept.trace.dt if solution.window.length else kept.briefest_state


def _extended(
    solution: Solution, rates: dict[str, float], levels: dict[str, float]
) -> tuple[SchemeProblem, Values]:
    old, values = solution.mechanism.scheme, solution.values
    scheme = Scheme({**old.rates, **rates}, {**old.levels, **levels})
    start = {
        **values,
        **{Parameter("rate", move): rate for move, rate in rates.items()},
        **{Parameter("factor", move): 1.0 for move in rates},
        **{Parameter("level", state): level for state, level in levels.items()},
        **{Parameter("open_variance", state): max(values[VARIANCE], 0) for state in levels},
    }
    return varied(solution.problem, start, replace(solution.mechanism, scheme=scheme)), start


def _with_sublevel(solution: Solution, name: str, level: float) -> SchemeProblem:
    lifetimes = fitted_scheme(solution).lifetimes()
    stay = math.sqrt(min(lifetimes["C"], lifetimes["O"]) * 10 * solution.kept.interval)
    rates = {f"{state}>{name}": GREATEST_SHARE / lifetimes[state] for state in "OC"}
    back = {f"{name}>{state}": 0.5 / stay for state in "OC"}
    return _extended(solution, rates | back, {name: level})[0]


def _promising(solution: Solution) -> Iterator[SchemeProblem]:
    """Schemes with one more state: of the lifetimes at which a trace of it gains, the best."""
    scheme = fitted_scheme(solution)
    lifetimes, shares, kept = scheme.lifetimes(), scheme.occupancies(), solution.kept
    visits = {state: shares[state] / lifetimes[state] for state in scheme.states}
    busiest = max((state for state in scheme.states if state[0] == "C"), key=visits.__getitem__)
    shortest, longest = 2 * _briefest(solution), kept.interval * kept.engine.n_observed / 4
    stays = shortest * LIFETIME_RATIO ** np.arange(math.log(longest / shortest, LIFETIME_RATIO))
    now = solution.problem.likelihood.block_loglik(solution.values, TRIAL_BLOCKS)

    def with_state(host: str, name: str, stay: float, share: float) -> tuple[SchemeProblem, Values]:
        entry = share / lifetimes[host] / (1 + stay * visits[host])
        return _extended(solution, {f"{host}>{name}": entry, f"{name}>{host}": 1 / stay}, {})

    def gain(host: str, name: str, stay: float) -> Floats:
        problem, start = with_state(host, name, stay, TRIAL_SHARE)
        return problem.likelihood.block_loglik(start, TRIAL_BLOCKS) - now

    for host, kind in (("O", "C"), (busiest, "O")):
        name = f"{kind}{len(scheme.states)}"
        gains = side_by_side(partial(gain, host, name), stays, kept.n_threads)
        totals, squares = np.sum(gains, axis=1), TRIAL_BLOCKS * np.var(gains, axis=1) + 1e-300
        z = np.pad(totals / np.sqrt(squares), 1)
        peaks = np.flatnonzero(z[1:-1] >= np.maximum(np.maximum(z[:-2], z[2:]), PROMISING))
        for best in peaks[np.argsort(-z[1:-1][peaks])]:
            share = min(TRIAL_SHARE * totals[best] / squares[best], GREATEST_SHARE)
            yield with_state(host, name, stays[best], max(share, GREATEST_SHARE / 10))[0]
