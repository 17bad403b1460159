"""The default method: condition the recording, fit, test, and try to explain a claim away."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from sdmc._support import checks, progress
from sdmc._support.arrays import Integers
from sdmc.analysis import caveats, diagnostics, steps
from sdmc.analysis.claim import Claim
from sdmc.analysis.effects import effect_sizes
from sdmc.analysis.final_fit import Thinned, criteria, fit_levels
from sdmc.analysis.findings import Flag, Step
from sdmc.analysis.guarded_test import RatioTest
from sdmc.analysis.preparation import Prepared
from sdmc.analysis.result import Analysis
from sdmc.analysis.settings import Settings
from sdmc.analysis.verdict import CLAIMS, NOT_CONVERGED, from_test, overruled
from sdmc.conditioning.cleaning import EXCERPT
from sdmc.conditioning.correlation import span_of_filter
from sdmc.data.recording import Recording
from sdmc.data.sweeps import excerpt
from sdmc.engine import BlockStatistics, Engine
from sdmc.fitting.estimator import summarise_sdmc
from sdmc.fitting.information import curvature
from sdmc.fitting.problem import Point
from sdmc.fitting.result import Fit
from sdmc.inference.robust_errors import robust_errors, stretches
from sdmc.levels.finder import Levels
from sdmc.models.chain import SDMC
from sdmc.models.pairs import crossings


def analyze_robustly(
    recording: Recording,
    settings: Settings,
    engine: Engine,
    prepared: Prepared,
    is_whole_answer: bool,
) -> Analysis:
    """`is_whole_answer` says that the recording's other conditions get no result of their own."""
    found, dt = prepared.levels, recording.dt
    about_the_trace = _raised(
        caveats.several_conditions(prepared, recording) if is_whole_answer else None,
        caveats.interference(prepared.correction, recording),
    )
    conditioning = steps.conditioning_steps(prepared, recording, settings)
    if found is None:
        return _without_steps(recording, settings, prepared, about_the_trace, conditioning)

    cutoff = settings.filter_cutoff or recording.filter_cutoff
    span = max(found.span, span_of_filter(cutoff, dt) if cutoff else 1)
    thinning = {"auto": span, "off": 1}.get(str(settings.thinning)) or int(settings.thinning)
    resolution = max(span, thinning) * dt
    seen = found.lattice.size - 1
    n_channels = settings.n_channels or min(seen, checks.MAX_CHANNELS)
    levels = Thinned.of(engine, found, thinning, n_channels, settings)

    progress.advance("Fitting the rates")
    problem, best = fit_levels(levels, n_channels, settings.noise)
    point = best.point
    parts = stretches(problem, point)
    errors = robust_errors(problem, point, curvature(problem, point), parts)
    fit = summarise_sdmc(problem, best, errors.curvature, thinning * dt)
    events = crossings(fit.transition_counts)

    progress.advance("Checking the model")
    ratios = RatioTest.of(fit, errors, resolution, settings.min_events, settings.alpha)
    test = ratios.run()
    effects = effect_sizes(fit, test, errors.pair_errors, ratios.allowance)
    verdict, reason = from_test(fit, test, effects)
    flags = about_the_trace + _raised(
        caveats.sublevels(found, recording.unit),
        None if fit.converged else NOT_CONVERGED,
        caveats.other_count(settings.n_channels, seen),
        *_misfits(levels.engine, point, fit, parts),
        diagnostics.fast_events(fit, resolution, filtered=span > 1),
        diagnostics.baseline_jump(found.correction.drift, found.step, span),
        caveats.polarity(found),
        caveats.saturation(prepared.saturated),
        caveats.many_artefacts(found.glitches, events),
        caveats.few_events(fit, events, settings.min_events),
    )
    rival = None
    if verdict in CLAIMS:
        claim = Claim(verdict, ratios, levels, problem, point, parts)
        flags += _raised(claim.fragility(count_is_known=settings.n_channels is not None))
        if settings.rivals == "auto" and not any(flag.blocks_claim for flag in flags):
            rival, flag = claim.rival()
            flags += _raised(flag)
        del claim

    by_count = () if settings.n_channels else criteria(levels, problem, best)
    done = (
        *conditioning,
        *steps.polarity_steps(found),
        steps.thinning_step(thinning, found.span, cutoff, settings),
        steps.noise_step(not problem.shares_noise),
        steps.rival_step(rival, settings),
    )
    del levels, problem  # the thinned copy of the samples makes room for the full one
    return Analysis(
        *overruled(verdict, reason, flags),
        settings,
        recording,
        paths=_idealise(engine, found, fit, dt),
        single_array=False,
        correction=found.correction,
        fit=fit,
        test=test,
        thinning=thinning,
        events=tuple(events.tolist()),
        effects=effects,
        flags=flags,
        steps=done,
        criteria=by_count,
        suppositions=() if settings.n_channels else ratios.suppositions(),
        rival=rival,
        voltage=prepared.condition.voltage,
        sublevels=found.sublevels,
    )


def _raised(*flags: Flag | None) -> tuple[Flag, ...]:
    return tuple(flag for flag in flags if flag)


def _without_steps(
    recording: Recording,
    settings: Settings,
    prepared: Prepared,
    flags: tuple[Flag, ...],
    done: list[Step],
) -> Analysis:
    reason = f"The trace shows no steps of single channels. It looks like {prepared.looks_like}."
    return Analysis(
        "inconclusive",
        " ".join([*(flag.finding for flag in flags if flag.blocks_claim), reason]),
        settings,
        recording,
        paths=[np.zeros(len(sweep), dtype=np.int16) for sweep in recording.sweeps],
        single_array=False,
        correction=prepared.correction,
        flags=(caveats.NO_STEPS, *flags),
        steps=tuple(done),
        voltage=prepared.condition.voltage,
    )


def _misfits(
    engine: Engine, point: Point, fit: Fit[SDMC], parts: BlockStatistics
) -> Iterable[Flag | None]:
    sample = engine.on(excerpt(engine.sweeps, 10 * EXCERPT), engine.origin)
    yield diagnostics.coupled_gating(engine, point)
    yield diagnostics.run_down(parts, point)
    yield diagnostics.unequal_spacing(point, fit)
    expected = zip(sample.sweeps, sample.posterior_mean(point.states), strict=True)
    left = [(y - sample.origin - mean) / fit.model.step for y, mean in expected]
    yield diagnostics.residual_correlation(left, fit)
    yield diagnostics.dwell_times(sample.sweeps, sample.viterbi(point.states))


def _idealise(engine: Engine, found: Levels, fit: Fit[SDMC], dt: float) -> list[Integers]:
    """The Viterbi path at full resolution, with each sample believed as far as it is new."""
    progress.advance("Idealising")
    model = fit.model
    states = model.states()._replace(
        transition=model.chain.transition_matrix(dt),
        initial=np.full(fit.n_channels + 1, 1 / (fit.n_channels + 1)),
        sds=model.noise_sd * math.sqrt(found.redundancy),
    )
    return engine.on(found.correction.apply(engine.sweeps), model.baseline).viterbi(states)
