"""A scheme that was fitted to an event list, in the user's words."""

from __future__ import annotations

from collections.abc import Sequence

from sdmc.data.resolution import Resolved
from sdmc.fitting.scheme_likelihood import Parameter
from sdmc.fitting.scheme_search import fitted_scheme
from sdmc.inference.estimate import Estimate
from sdmc.inference.scheme_errors import SchemeErrors
from sdmc.inference.scheme_result import SchemeFit, Treatment


def summarise_events(
    errors: SchemeErrors, dwells: Resolved, alpha: float, warnings: Sequence[str]
) -> SchemeFit:
    """The fit behind `errors` to the `dwells`, with intervals of level 1 − `alpha` and `warnings`.

    A list has no currents, so the step is exactly 1, and the baseline and the noise are exactly 0.
    """
    solution = errors.solution
    mechanism, scheme = solution.mechanism, solution.mechanism.scheme
    rates = {
        move: Estimate.exact(rate)
        if move in mechanism.fixed
        else errors.estimate(Parameter("rate", move), alpha)
        for move, rate in scheme.rates.items()
    }
    factors = {m: errors.estimate(Parameter("factor", m), alpha) for m in mechanism.coupled}
    labelled = {**rates, **{f"factor of {move}": found for move, found in factors.items()}}
    return SchemeFit(
        fitted_scheme(solution),
        mechanism.n_channels,
        rates,
        factors,
        levels={state: Estimate.exact(level) for state, level in scheme.levels.items() if level},
        step=Estimate.exact(1.0),
        baseline=Estimate.exact(0.0),
        noise_sd=Estimate.exact(0.0),
        open_noise_sd={},
        filter_cutoff=None,
        filter_source="data",
        undetermined=tuple(name for name, estimate in labelled.items() if not estimate.determined),
        warnings=tuple(warnings),
        converged=errors.at_maximum,
        loglik=solution.loglik,
        n_parameters=len(solution.problem.free),
        n_samples=dwells.n_dwells,
        treatment=Treatment(1, 0.0, 0.0, 0.0),
        alpha=alpha,
        dt=dwells.threshold,
        unit="",
        dead_time=dwells.dead_time,
    )
