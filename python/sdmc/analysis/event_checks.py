"""Checks of an event list against the fitted model. Each gives a flag, or None."""

from __future__ import annotations

import math

import numpy as np

from sdmc._support.tables import format_cell
from sdmc.analysis.diagnostics import SURE
from sdmc.analysis.event_list import EventList
from sdmc.analysis.findings import Flag
from sdmc.data.resolution import Resolved, inferred_dead_time, lacks_dwells_from
from sdmc.fitting.scheme_problem import Solution
from sdmc.inference.measurement import pooled_generator
from sdmc.models import markov
from sdmc.models.missed_events import ApparentChain

UNEVEN = 0.2  # of a step. A sub-level that was given a number of its own lies further off.
EXCESS = 1.5  # a filter alone can make so many times the jumps that a sharp dead time does
RARE = 0.01  # of all the jumps


def short_dead_time(listed: EventList) -> Flag | None:
    """Whether the stated dead time of the `listed` events claims more than they resolve."""
    if listed.is_inferred or not lacks_dwells_from(listed.events, listed.dwells.dead_time):
        return None
    complete = format_cell(1e3 * inferred_dead_time(listed.events))
    return Flag(
        "short_dead_time",
        f"The list is complete only from {complete} ms on, which is more than the stated dead "
        "time. More events were missed than the fit allows for, so the rates come out too low.",
        "State a longer dead time, or leave it out.",
    )


def noise_on_top(listed: EventList, seen: int, n_channels: int) -> Flag | None:
    """Whether the `listed` events go above both the level `seen` and that of `n_channels`."""
    top = max(seen, n_channels)
    count = sum(np.count_nonzero(levels > top) for levels in listed.dwells.levels)
    if not count:
        return None
    return Flag(
        "brief_top_level",
        f"{count} dwell(s) above level {top} are too brief to be openings of a further channel "
        "like the others, and were taken for noise.",
        "If they are real, state the number of channels.",
    )


def uneven_levels(listed: EventList) -> Flag | None:
    """Whether the amplitudes of the `listed` events are not those of equal channels."""
    levels, currents, _ = listed.level_currents()
    steps = np.diff(currents) / np.diff(levels)
    if len(steps) < 2 or np.ptp(steps) <= UNEVEN * np.abs(steps).max():
        return None
    return Flag(
        "unequal_spacing",
        f"The steps between the list's levels run from {steps.min():.3g} to {steps.max():.3g}.",
        "Its levels must count open channels. Look for sub-conductance levels, or channels of "
        "another kind.",
        blocks_claim=True,
    )


def jumps_over_levels(dwells: Resolved, solution: Solution) -> Flag | None:
    """Whether the `dwells` skip levels more often than missed stays explain at the `solution`."""
    generator, open_counts = pooled_generator(solution)
    levels = open_counts.astype(int)
    apparent = ApparentChain(generator, levels, dwells.threshold).generator.clip(0)
    flux = markov.invariant_law(generator)[:, None] * apparent
    distance = np.abs(levels[:, None] - levels)
    sizes = np.abs(np.concatenate([np.diff(part) for part in dwells.levels]))
    expected = len(sizes) * float(flux[distance > 1].sum() / max(flux[distance > 0].sum(), 1e-300))
    found = int(np.count_nonzero(sizes > 1))
    if found < max(EXCESS * expected + SURE * math.sqrt(expected + 1), RARE * len(sizes)):
        return None
    return Flag(
        "coupled_gating",
        f"The list jumps by two or more levels at once {found} times, where missed events explain "
        f"{expected:.0f}. Either channels move together, which this model cannot express, or some "
        "levels are sub-conductance states of one channel.",
        "Check the dead time, and look at these jumps in the trace.",
        blocks_claim=True,
    )
