"""The SDMC's fit to conditioned sweeps, from the levels that were found in them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sdmc._support.arrays import Floats
from sdmc._support.checks import MAX_CHANNELS
from sdmc._support.errors import InputError
from sdmc.analysis.findings import Criterion
from sdmc.analysis.ratio_test import RatioTest
from sdmc.analysis.settings import Settings
from sdmc.data.stretches import between_gaps
from sdmc.data.sweeps import count_observed
from sdmc.engine import BlockStatistics, Engine
from sdmc.fitting.baum_welch import Maximum, maximise
from sdmc.fitting.estimator import least_samples, summarise_sdmc
from sdmc.fitting.information import curvature
from sdmc.fitting.problem import Point, Problem
from sdmc.fitting.result import Fit
from sdmc.inference.robust_errors import Uncertainty, robust_errors, stretches
from sdmc.levels.finder import Levels
from sdmc.models.chain import SDMC
from sdmc.models.kinetics import sdmc_kinetics, sdmc_start
from sdmc.models.lattice import LEAST_SD
from sdmc.models.pairs import crossings

SD_RANGE = 2.0  # a level's own σ stays within this factor of the shared one
STEP_CHANGE = 0.05  # if a σ per level moves the step by more, it has taken flicker for noise
LEEWAY = 0.02  # of the step: the least error that the levels where the current rests may have


@dataclass(frozen=True)
class Thinned:
    """Corrected sweeps that keep every `thinning`-th sample, with the levels found in them."""

    engine: Engine
    found: Levels
    thinning: int
    settings: Settings

    @classmethod
    def of(
        cls, engine: Engine, found: Levels, every: int, n_channels: int, settings: Settings
    ) -> Thinned:
        """`engine` holds the corrected sweeps."""
        sweeps = between_gaps([sweep[::every] for sweep in engine.sweeps])
        kept = count_observed(sweeps)
        if kept < least_samples(n_channels):
            raise InputError(
                f"The data are too short: {kept} samples are left after keeping one in {every}. "
                "Check the thinning and the filter's cutoff, which is in Hz."
            )
        return cls(engine.on(sweeps, found.baseline), found, every, settings)

    def problem(self, n_channels: int, shared_noise: bool) -> Problem:
        """Flanks, flicker and sub-levels draw a fit's levels together, since the model has no
        other place for them. So the levels may move inwards only by the error of the rests."""
        size = self.found.lattice.step
        problem = Problem(
            self.engine,
            sdmc_kinetics(n_channels),
            2 * n_channels,
            size,
            LEAST_SD * size,
            "free",
            shared_noise,
        )
        sign, slack = np.sign(self.found.step), max(LEEWAY, 2 * self.found.step_error / size)
        inmost = sign * np.array([slack, 1 - slack]), sign * np.array([-np.inf, np.inf])
        bounds = np.sort(inmost, axis=0)
        for i, stated in enumerate((self.settings.baseline, self.settings.step)):
            if stated is not None:
                bounds[:, i] = sign * i
                problem.fitted[problem.lattice][i] = False
        problem.lower[problem.lattice], problem.upper[problem.lattice] = bounds
        return problem

    def start(self, problem: Problem) -> Floats:
        """From the closed end, with as many levels as the problem has."""
        lattice, size = self.found.lattice, len(problem.kinetics.levels)
        order = 1 if self.found.upwards else -1
        transition = lattice.window(
            0 if self.found.upwards else lattice.size - size, size
        ).transition
        rates = sdmc_start(transition[::order, ::order]) + math.log(self.thinning)
        unseen = np.arange(size - 1) >= lattice.size - 1
        rates[: size - 1][unseen] = math.log(0.01 / self.engine.n_samples)
        return problem.pack(np.minimum(rates, 0), self.found.baseline, self.found.step, lattice.sd)


@dataclass(frozen=True)
class PointFit:
    """Two-state channels, fitted as if each kept sample showed the current at one instant."""

    levels: Thinned
    problem: Problem
    point: Point
    parts: BlockStatistics
    errors: Uncertainty
    fit: Fit[SDMC]

    @classmethod
    def of(
        cls, engine: Engine, found: Levels, every: int, count: int, settings: Settings, dt: float
    ) -> PointFit:
        levels = Thinned.of(engine, found, every, count, settings)
        problem, best = fit_levels(levels, count, settings.noise)
        parts = stretches(problem, best.point)
        errors = robust_errors(problem, best.point, curvature(problem, best.point), parts)
        fit = summarise_sdmc(problem, best, errors.curvature, every * dt)
        return cls(levels, problem, best.point, parts, errors, fit)

    def ratio_test(self) -> RatioTest:
        events, errors, settings = (
            crossings(self.fit.transition_counts),
            self.errors,
            self.levels.settings,
        )
        return RatioTest(
            self.fit, events, errors.pair_errors, errors.df, settings.min_events, settings.alpha
        )


def fit_levels(levels: Thinned, n_channels: int, noise: str) -> tuple[Problem, Maximum]:
    """With one σ, or with one per level where BIC prefers that and the levels stay put."""
    shared = levels.problem(n_channels, shared_noise=True)
    first = maximise(shared, levels.start(shared))
    if noise == "shared":
        return shared, first

    separate = levels.problem(n_channels, shared_noise=False)
    baseline, step, sds = shared.emissions(first.point.x)
    x = separate.pack(first.point.x[shared.kinetic], baseline, step, sds)
    if noise == "auto" and _gain_from_own_noise(first.point) < _price(first.point, n_channels) / 2:
        return shared, first
    centre = x[separate.noise]
    separate.lower[separate.noise] = np.maximum(centre - math.log(SD_RANGE), math.log(LEAST_SD))
    separate.upper[separate.noise] = centre + math.log(SD_RANGE)
    second = maximise(separate, x, first.point.states.initial)
    pays = second.point.loglik - first.point.loglik > _price(first.point, n_channels)
    stays = abs(separate.emissions(second.point.x)[1] / step - 1) < STEP_CHANGE
    return (separate, second) if noise == "per_level" or (pays and stays) else (shared, first)


def _gain_from_own_noise(point: Point) -> float:
    """What one M-step would gain, which is a little less than the whole fit will."""
    samples = point.statistics.occupancy + 1e-9
    ratios = (point.statistics.sum_z2 + 1e-9) / samples
    return float(0.5 * samples @ (ratios - 1 - np.log(ratios))) if ratios.max() > 0.5 else 0.0


def _price(point: Point, n_parameters: int) -> float:
    return 0.5 * n_parameters * math.log(point.statistics.occupancy.sum())


def criteria(points: PointFit) -> tuple[Criterion, ...]:
    """AIC and BIC for the neighbouring counts, on the same levels. They decide nothing."""
    levels, problem = points.levels, points.problem
    found = problem.n_kinetic // 2
    rows = []
    for count in range(max(1, found - 1), min(found + 2, MAX_CHANNELS) + 1):
        point = points.point
        if count != found:
            other = levels.problem(count, problem.shares_noise)
            other.lower[other.noise] = problem.lower[problem.noise][0]
            other.upper[other.noise] = problem.upper[problem.noise][0]
            point = maximise(other, levels.start(other), None, 12, 0.05).point
        loglik, size = point.loglik, len(point.x)
        bic = 2 * (_price(point, size) - loglik)
        rows.append(Criterion(count, loglik, 2 * (size - loglik), bic))
    return tuple(rows)
