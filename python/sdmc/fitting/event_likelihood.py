"""An event list in the place of a trace, so that schemes are fitted and chosen in the same way.

To the rest of the fit it is a trace without noise or filter, whose step is 1 and whose samples are
as far apart as the briefest dwells that it resolves.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sdmc._support.arrays import Floats, Integers
from sdmc.data.resolution import Resolved
from sdmc.engine.filtered import FilteredChain
from sdmc.fitting.dwell_engine import DwellEngine
from sdmc.fitting.kept_samples import CorrectedSweeps, KeptSamples
from sdmc.fitting.scheme_likelihood import (
    BASELINE,
    STEP,
    VARIANCE,
    WIDTH,
    Axis,
    Blocks,
    Parameter,
    SchemeLikelihood,
    Values,
)
from sdmc.models.pool import through_equilibrium
from sdmc.models.scheme import Scheme, pool_of


class KeptDwells(KeptSamples):
    """The resolved `dwells` of a list."""

    engine: DwellEngine  # type: ignore[assignment]

    def __init__(self, dwells: Resolved) -> None:
        self.dwells, self.engine, self.stride = dwells, DwellEngine(dwells), 1
        self.n_threads = 1  # its passes run in Python
        self.trace = CorrectedSweeps(
            sweeps=[],
            dt=self.engine.interval,
            baseline=0.0,
            step=1.0,
            noise_sd=0.0,
            n_levels=dwells.top_level + 1,
            span=1,
            step_is_known=True,
            baseline_is_known=True,
        )

    @property
    def added_variance(self) -> float:
        """Nothing is added to a list."""
        return 0.0

    @property
    def briefest_state(self) -> float:
        """One stay in fifty then outlasts the dead time."""
        return self.interval / 4


class EventLikelihood(SchemeLikelihood):
    """The list's levels 0, 1, 2, … are the currents that the channels can make, in rising order."""

    kept: KeptDwells

    @property
    def unobserved(self) -> set[Parameter]:
        """A list says nothing of the currents and their noise."""
        return set(list(self.axes)[self._ends[2] :])

    @cached_property
    def levels(self) -> Integers:
        """The level in the list of each pooled state."""
        return _ranks(self.pool.counts, self.scheme)

    def _axes(self, levels: list[str]) -> dict[Parameter, Axis]:
        of_levels = [Parameter(kind, s) for kind in ("level", "open_variance") for s in levels]
        held = [*of_levels, BASELINE, STEP, VARIANCE, WIDTH]
        return {**self._kinetic_axes(), **dict.fromkeys(held, Axis(-np.inf, np.inf, 1.0))}

    def loglik(self, values: Values) -> float:
        """Of the whole list, at these `values`."""
        return float(self.block_loglik(values, 1)[0])

    def block_loglik(self, values: Values, n_blocks: int) -> Floats:
        """Of each of `n_blocks` equal stretches of time, at these `values`."""
        return self.kept.engine.loglik(*self._per_second(self.chain(values)), n_blocks)

    def blocks(self, theta: Floats, n_blocks: int) -> Blocks:
        """The log-likelihood, gradient and tallies of each of `n_blocks` blocks, at `theta`."""
        generator, initial, levels = self._per_second(self.chain(self.values(theta)))
        by = self.kept.engine.scores(generator, initial, levels, n_blocks)
        tallies, by_generator = self.pool.tally(generator, by.generator), by.generator
        if self._start is None:
            by_generator += through_equilibrium(generator, initial, by.initial)
        by_extra = self.pool.by_log_jump(generator, by_generator) @ self._of_extra
        held = np.zeros((n_blocks, len(self.axes) - self._ends[2]))
        scores = np.column_stack([*self.pool.pull_back(generator, by_generator), by_extra, held])
        return Blocks(by.loglik, scores, tallies)

    def _per_second(self, chain: FilteredChain) -> tuple[Floats, Floats, Integers]:
        return chain.generator / self.kept.interval, chain.initial, self.levels


def top_level(scheme: Scheme, n_channels: int) -> int:
    """The highest level that `n_channels` channels with this `scheme` can give a list."""
    return int(_ranks(pool_of(scheme, n_channels).counts, scheme).max())


def _ranks(counts: Integers, scheme: Scheme) -> Integers:
    currents = np.round(counts @ np.array(list(scheme.levels.values())), 9)
    return np.unique(currents, return_inverse=True)[1]
