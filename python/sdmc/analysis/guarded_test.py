"""The stepdown test on rate ratios, and what is left of it under less kind assumptions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmc._support.arrays import Booleans, Floats
from sdmc.analysis.effects import log_rate_covariance
from sdmc.analysis.findings import Supposition
from sdmc.engine import BlockStatistics
from sdmc.fitting.result import Fit
from sdmc.inference.robust_errors import Uncertainty
from sdmc.inference.scot import CooperativityTest, rate_covariance, stepdown_test
from sdmc.models import pairs
from sdmc.models.chain import SDMC
from sdmc.models.pairs import crossings

PROCEDURE = "robust stepdown on log rates"
# Events that share one sample are made up for exactly only if the model is exact. This share of
# the chance of such an event is allowed for as a bias of each log ratio.
BIAS_PER_EVENT = 0.25
EVENTS_PER_STRATUM = 200
COARSER = 3
FEWEST_VISITS = 10.0  # to a level, for its presence to be believed; expected, for its absence


@dataclass(frozen=True)
class RatioTest:
    fit: Fit[SDMC]
    uncertainty: Uncertainty
    tested: Booleans
    allowance: Floats
    alpha: float

    @classmethod
    def of(
        cls, fit: Fit[SDMC], errors: Uncertainty, resolution: float, min_events: float, alpha: float
    ) -> RatioTest:
        """`resolution` is the time, in seconds, within which two events cannot be told apart."""
        involved = np.abs(pairs.contrasts(fit.n_channels))
        scarce = crossings(fit.transition_counts) < min_events
        tested = rate_covariance(fit)[1] & (involved @ scarce == 0) & (errors.pair_errors > 0)
        leaving = fit.model.chain.dwell_rates() * resolution
        # A crossing is missed if the level on either side is left again at once.
        missed = np.tile(np.maximum(leaving[:-1], leaving[1:]), 2)
        allowance = BIAS_PER_EVENT * (involved * missed).max(axis=1, initial=0)
        return cls(fit, errors, tested, allowance, alpha)

    def run(self, shifts: Sequence[Floats] = ()) -> CooperativityTest:
        """Each pair counts only as far as it holds after each of these shifts of the log rates."""
        contrasts = pairs.contrasts(self.fit.n_channels)
        ratios = contrasts @ np.log(self.fit.model.chain.rates)
        signs = np.sign(ratios)
        sizes = np.min(
            [signs * (ratios + contrasts @ s) for s in [0 * contrasts.sum(0), *shifts]], 0
        )
        errors = np.where(self.tested, self.uncertainty.pair_errors, 1)
        statistics = signs * (sizes - self.allowance).clip(0) / errors + 0.0
        covariance, df = log_rate_covariance(self.fit), self.uncertainty.df
        return stepdown_test(PROCEDURE, statistics, self.tested, covariance, self.alpha, df)

    def suppositions(self) -> tuple[Supposition, ...]:
        seen = self.fit.n_channels
        counts = [*sorted({seen, seen + 1, seen + 2, 2 * seen}), None]
        contrasts = pairs.contrasts(seen)[: len(self.tested) // 2]
        widest = contrasts[self.tested[: len(contrasts)]][:, :seen]
        if not self.tested.any():
            return ()
        rows = []
        for count in counts:
            shift = shift_for_count(seen, count)
            test = self.run([shift])
            log_rates = (np.log(self.fit.model.chain.rates) + shift)[:seen]
            used = np.flatnonzero(np.abs(widest).sum(axis=0))
            ratio = float(np.exp(log_rates[used[-1]] - log_rates[used[0]])) if len(used) else None
            rows.append(Supposition(count, test.verdict, test.index, ratio))
        return tuple(rows)


def shift_for_count(seen: int, supposed: int | None) -> Floats:
    """The shift of the log rates for another count of channels. Only (L − s) λ_s is measured."""
    opened = np.arange(seen)
    shift = np.log(seen - opened) - (np.log(np.maximum(supposed - opened, 1)) if supposed else 0)
    return np.concatenate([shift, np.zeros(seen)])


def other_counts(fit: Fit[SDMC]) -> list[Floats]:
    """The shifts for what else may lie at either end, when the count comes from the data.

    Very many more channels may have gone unseen, and a level with a few visits may be noise.
    Reversing a shift moves it from the open end to the closed one.
    """
    seen = fit.n_channels
    visits = crossings(fit.transition_counts)[:seen]
    shifts = [shift_for_count(seen, None)]
    seconds_closed = fit.transition_counts[0].sum() * fit.model.dt
    if seconds_closed * fit.model.chain.closing_rates[0] / 2 < FEWEST_VISITS:
        shifts.append(shifts[0][::-1])
    for order in (1, -1):
        doubtful = int(np.cumprod(visits[::-order] < FEWEST_VISITS).sum())
        if 0 < doubtful < seen:
            shifts.append(shift_for_count(seen, seen - doubtful)[::order])
    return shifts


def without_false_events(fine: Floats, coarse: Floats, events: Floats) -> Floats | None:
    """The shift that takes out events made by single samples, or None if there are few.

    Noise with heavy tails makes so many events per sample, and the channels so many per second.
    `coarse` are the rates from COARSER times fewer samples than those behind `fine`.
    """
    ratios = (coarse / fine).clip(0, 2)
    if np.average(ratios, weights=events + 1e-9) > 0.92:
        return None
    return np.asarray(np.log(((COARSER * ratios - 1) / (COARSER - 1)).clip(0.05)))


def within_strata(parts: BlockStatistics) -> Floats:
    """The shift of the log rates when levels are compared only within parts of the recording.

    If the activity of all channels changes with time, many open ones go with a high opening rate,
    although none acts on another.
    """
    events, time = crossings(parts.transitions), parts.transitions.sum(axis=2)
    n_strata = int(np.clip(events.sum() / EVENTS_PER_STRATUM, 1, len(events)))
    firsts = np.arange(n_strata) * len(events) // n_strata
    events, time = (np.add.reduceat(x, firsts) + 1e-9 for x in (events, time))
    shifts = []
    for counts, exposure in zip(
        np.split(events, 2, axis=1), (time[:, :-1], time[:, 1:]), strict=True
    ):
        pooled = rates = counts.sum(axis=0) / exposure.sum(axis=0)
        for _ in range(100):  # iterative proportional fitting of rate × activity
            activity = counts.sum(axis=1) / (exposure @ rates)
            rates = counts.sum(axis=0) / (activity @ exposure)
        shifts.append(np.log(rates / pooled))
    return np.concatenate(shifts)
