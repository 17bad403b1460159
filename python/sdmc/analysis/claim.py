"""Tries to explain a claim of cooperativity away."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sdmc._support import progress
from sdmc._support.arrays import Floats
from sdmc.analysis import caveats
from sdmc.analysis.final_fit import Thinned, coarser_rates
from sdmc.analysis.findings import Flag, Rival
from sdmc.analysis.guarded_test import (
    COARSER,
    RatioTest,
    other_counts,
    within_strata,
    without_false_events,
)
from sdmc.analysis.unequal import MAX_CHANNELS_RIVAL, fit_rival, is_overdispersed
from sdmc.engine import BlockStatistics
from sdmc.fitting.problem import Point, Problem
from sdmc.models.pairs import crossings


@dataclass(frozen=True)
class Claim:
    verdict: str
    ratios: RatioTest
    levels: Thinned
    problem: Problem
    point: Point
    parts: BlockStatistics

    def fragility(self, count_is_known: bool) -> Flag | None:
        """The first doubt, added to those before it, that the verdict does not survive."""
        shifts = [] if count_is_known else other_counts(self.ratios.fit)
        if self.ratios.run(shifts).verdict != self.verdict:
            return caveats.DEPENDS_ON_CHANNELS
        for doubt, flag in (
            (within_strata(self.parts), caveats.DEPENDS_ON_TIME),
            (self._without_false_events(), caveats.DEPENDS_ON_BRIEF_EVENTS),
        ):
            if doubt is not None:
                shifts += [doubt, *(doubt + shift for shift in shifts)]
                if self.ratios.run(shifts).verdict != self.verdict:
                    return flag
        return None

    def _without_false_events(self) -> Floats | None:
        statistics = self.point.statistics
        events = crossings(statistics.transitions)
        if COARSER * events.sum() > 0.5 * statistics.occupancy.sum():
            return None  # true events are then so many that a few false ones do not matter
        fine = np.exp(self.point.x[self.problem.kinetic])
        coarse = coarser_rates(self.levels, self.problem, self.point, COARSER)
        return without_false_events(fine, coarse, events)

    def rival(self) -> tuple[Rival | None, Flag | None]:
        fit, occupancy = self.ratios.fit, self.point.statistics.occupancy
        if fit.n_channels > MAX_CHANNELS_RIVAL:
            beyond_reach = self.verdict == "positive" and is_overdispersed(occupancy)
            return None, None if beyond_reach else caveats.RIVAL_UNCHECKED
        progress.advance("Fitting unequal channels")
        rival = fit_rival(self.problem, self.point, fit.model.dt, self.ratios.alpha)
        return rival, caveats.unequal_channels(rival, self.ratios.alpha)
