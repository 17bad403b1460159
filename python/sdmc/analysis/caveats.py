"""Flags on what the recording lacks: events, range, or a known number of channels."""

from __future__ import annotations

import numpy as np

from sdmc._support.arrays import Floats, Integers
from sdmc._support.tables import format_cell
from sdmc.analysis.findings import Flag, Rival
from sdmc.analysis.preparation import Prepared
from sdmc.conditioning.correction import Correction
from sdmc.data.recording import Recording
from sdmc.fitting.result import Fit
from sdmc.levels.finder import Levels
from sdmc.models.chain import SDMC

MANY = 20  # stretches left out. So many may be a part of the gating, and their loss biases it.
CLEAR_ODDS = 2.3  # log odds of ten to one

NO_STEPS = Flag(
    "no_steps",
    "No equally spaced current levels stand out from the noise.",
    "Check that this is the current signal, and that openings are visible in the trace. "
    "If they are, give their step.",
)
DEPENDS_ON_CHANNELS = Flag(
    "depends_on_channels",
    "The channels look coupled, but independent ones could give the same if the patch held more "
    "of them than were seen, or if a level that is hardly visited were noise.",
    "If you know the number of channels, state it.",
    blocks_claim=True,
)
DEPENDS_ON_TIME = Flag(
    "depends_on_time",
    "The channels look coupled over the whole recording, but not clearly within parts of it, so a "
    "slow change in activity may explain that.",
    "Analyse a window in which the activity is steady, or record for longer.",
    blocks_claim=True,
)
LEAK_OF_A_STEP = Flag(
    "baseline_jump",
    "For a time all sweeps rest at the same level between the ends, so a leak of a whole step may "
    "have passed for an open channel.",
    "Check the corrected trace, and give the stimulus without that time.",
    blocks_claim=True,
)
RIVAL_UNCHECKED = Flag(
    "rival_unchecked",
    "Independent channels with unequal rates could give this result, and there are too many "
    "channels and states to check that.",
    "Record from a patch with fewer channels.",
    blocks_claim=True,
)


def unequal_channels(rival: Rival, needed: float) -> Flag | None:
    if rival.ruled_out:
        return None
    return Flag(
        "unequal_channels",
        "The channels look coupled, but independent channels with unequal rates explain the "
        f"recording as well (the coupled model leads by {rival.lead:.2f} in log-likelihood, and "
        f"needs {needed:.2f}).",
        "Record for longer, or show in another way that the channels are alike.",
        blocks_claim=True,
    )


def few_events(fit: Fit[SDMC], events: Floats, least: float) -> Flag | None:
    names = np.array(fit.parameter_names[: len(events)])
    scarce = (events < least) | ~fit.determined[: len(events)]
    if not scarce.any():
        return None
    return Flag(
        "few_events",
        f"These rates rest on fewer than {least:g} events or are not determined, and are not "
        f"tested: {', '.join(names[scarce])}.",
        "Record for longer if they matter.",
    )


def other_count(stated: int | None, seen: int) -> Flag | None:
    if stated is None or stated == seen:
        return None
    if stated > seen:
        return Flag(
            "unseen_levels",
            f"{stated} channels were stated, and the trace shows {seen}. Too large a number "
            "makes independent channels look negatively cooperative.",
            "Be sure of the number, or leave it out.",
        )
    return Flag(
        "more_levels",
        f"{stated} channel(s) were stated, but the trace shows the levels of {seen}.",
        "State at least that many, or leave the number out.",
        blocks_claim=True,
    )


def several_conditions(prepared: Prepared, recording: Recording) -> Flag | None:
    conditions, chosen = prepared.conditions, prepared.condition
    if not conditions:
        return None
    voltages = {condition.voltage: None for condition in conditions}
    if len(voltages) > 1:
        cause = f"The voltage is held at {', '.join(f'{v:.0f}' for v in voltages)} mV"
    elif len(conditions) > 1:
        cause = (
            f"The step changes, as it does with the voltage, and makes {len(conditions)} conditions"
        )
    else:
        cause = "The voltage is not steady throughout"
    part = (
        f"at {chosen.voltage:.0f} mV"
        if len(voltages) == len(conditions) and chosen.voltage is not None
        else f"of condition {conditions.index(chosen) + 1}"
    )
    analysed = f"Only the {chosen.n_samples * recording.dt:.3g} s {part} were analysed."
    return Flag(
        "several_conditions",
        f"{cause}, so the recording cannot be pooled. {analysed * bool(chosen.n_samples)}".strip(),
        "Get a result for each with --by-condition (sdmc.analyze_conditions in Python), or select "
        "one with --sweeps or --window.",
        blocks_claim=True,
    )


def interference(correction: Correction, recording: Recording) -> Flag | None:
    if not correction.hum:
        return None
    lines = ", ".join(format_cell(tone.cycles_per_sample / recording.dt) for tone in correction.hum)
    return Flag(
        "interference",
        f"Periodic interference at {lines} Hz was found and removed.",
        "Check the rig's grounding, and look for vibration.",
    )


def sublevels(found: Levels, unit: str) -> Flag | None:
    if not found.rests_between:
        return None
    places, step = np.array(found.sublevels), found.step
    listed = ", ".join(f"{place * step:.3g}" for place in places)
    where = f", at {listed} {unit}".rstrip() + " from the closed level" if listed else ""
    # The finer reading that would put the commonest of them on a level.
    parts = round(1 / np.abs(places - np.rint(places)).max()) if listed else 2
    return Flag(
        "sublevels",
        f"The current also rests between the levels{where}. That was read as sub-conductance of "
        "the same channels, not as further channels.",
        f"If these are smaller, tightly coupled channels, give their step, such as --step "
        f"{step / parts:.3g} (step= in Python).",
        blocks_claim=True,
    )


def polarity(found: Levels) -> Flag | None:
    if not found.evidence or abs(sum(found.evidence.values())) > CLEAR_ODDS:
        return None
    return Flag(
        "polarity",
        f"Openings were taken to go {'up' if found.upwards else 'down'}, on weak evidence.",
        "If they go the other way, set the polarity: the rates swap names and NPo changes.",
    )


def saturation(stretches: Integers) -> Flag | None:
    count = len(stretches)
    if np.diff(stretches).sum() < MANY:
        return None
    return Flag(
        "saturation",
        f"The signal is clipped in {count} stretch(es), which were left out. If the clipping "
        "hides a level, the rates next to it are biased.",
        "Record with a lower gain.",
        blocks_claim=count >= MANY,
    )


def many_artefacts(glitches: Integers, events: Floats) -> Flag | None:
    count = len(glitches)
    if count < max(MANY, 0.02 * events.sum()):
        return None
    return Flag(
        "many_artefacts",
        f"{count} excursions beyond the levels were left out. Smaller ones may pass for events.",
        "Check the trace for interference, or for openings too brief to count as a level.",
        blocks_claim=bool(count > 0.1 * events.sum()),
    )
