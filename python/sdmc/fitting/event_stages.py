"""From an event list to a scheme's maximum likelihood."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.data.resolution import Resolved
from sdmc.fitting.event_likelihood import KeptDwells
from sdmc.fitting.scheme_likelihood import Values
from sdmc.fitting.scheme_problem import Mechanism, SchemeProblem, Solution
from sdmc.fitting.scheme_stages import Sampling
from sdmc.models.chain import SDMC
from sdmc.models.gaussian_filter import FilterWindow

SEARCHED = 20_000  # dwells from which the scheme is chosen
PIECE = 2000  # dwells in a row, where only some are taken


@dataclass(frozen=True)
class DwellSampling(Sampling):
    """A list has no thinning, window or bins to choose."""

    kept: KeptDwells = field(kw_only=True)

    @classmethod
    def of(cls, dwells: Resolved) -> DwellSampling:
        """For these resolved `dwells`."""
        kept = KeptDwells(dwells)
        return cls(kept.trace, kept=kept)

    def problem(self, mechanism: Mechanism, values: Values, filtered: bool = True) -> SchemeProblem:
        """The fit of `mechanism` from these `values`. A list is never `filtered`."""
        return SchemeProblem(mechanism, self.kept, FilterWindow(1, 0), values, False)

    def in_part(self, whole_sweeps: bool) -> DwellSampling:
        """As much of a long list as is enough to choose by, in pieces or as `whole_sweeps`."""
        dwells = self.kept.dwells
        if dwells.n_dwells <= SEARCHED:
            return self
        pieces = [
            (durations[first : first + size], levels[first : first + size])
            for durations, levels in zip(dwells.durations, dwells.levels, strict=True)
            for size in [len(levels) if whole_sweeps else PIECE]
            for first in range(0, len(levels), size)
        ][:: math.ceil(dwells.n_dwells / SEARCHED)]
        kept_durations, kept_levels = map(list, zip(*pieces, strict=True))
        return self.of(replace(dwells, durations=kept_durations, levels=kept_levels))

    def suits(self, solution: Solution) -> bool:
        """Any `solution` suits."""
        return True


def crossings_in(dwells: Resolved, n_channels: int) -> Floats:
    """How often the `dwells` of `n_channels` channels go up from each level, then down to each."""
    before = np.concatenate([levels[:-1] for levels in dwells.levels])
    after = np.concatenate([levels[1:] for levels in dwells.levels])
    gaps = np.arange(n_channels)[:, None]
    ways = ((before <= gaps) & (gaps < after), (after <= gaps) & (gaps < before))
    return np.concatenate([way.sum(axis=1) for way in ways]).astype(float)


def apparent_rates(dwells: Resolved, n_channels: int) -> SDMC:
    """Events over time in the `dwells` of `n_channels` channels, with nothing taken as missed."""
    levels, durations = np.concatenate(dwells.levels), np.concatenate(dwells.durations)
    times = np.bincount(levels, durations, n_channels + 1)
    channels = np.arange(1, n_channels + 1)
    exposures = np.array([times[:-1] * channels[::-1], times[1:] * channels])
    events = crossings_in(dwells, n_channels).reshape(2, -1)
    # Half an event at the mean rate gives one to a level that is never reached.
    typical = (events.sum(axis=1) + 0.5) / (exposures.sum(axis=1) + durations.mean())
    return SDMC.from_rates(((events + 0.5) / (exposures + 0.5 / typical[:, None])).ravel())
