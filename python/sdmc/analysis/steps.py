"""Says what the robust method did to the data, step by step."""

from __future__ import annotations

import math
import sys

import numpy as np

from sdmc._support.arrays import Integers
from sdmc._support.tables import format_cell
from sdmc.analysis.findings import Rival, Step
from sdmc.analysis.preparation import Prepared
from sdmc.analysis.settings import Settings
from sdmc.data.recording import Recording
from sdmc.data.stretches import no_stretches
from sdmc.inference.scheme_result import SchemeFit
from sdmc.levels.finder import Levels

OFF = "switched off."


def conditioning_steps(prepared: Prepared, recording: Recording, settings: Settings) -> list[Step]:
    correction, unit = prepared.correction, f" {recording.unit}".rstrip()
    kinds: dict[str, Integers] = {
        "glitch(es) or stretch(es) far from the levels": prepared.levels.glitches
        if prepared.levels
        else no_stretches(),
        "saturated stretch(es)": prepared.saturated,
        "flat stretch(es)": prepared.dropouts,
    }
    left_out = [
        f"{len(rows)} {kind} ({np.diff(rows).sum()} samples)"
        for kind, rows in kinds.items()
        if len(rows)
    ]
    moves = []
    if len(correction.drift.knots) > 1:
        size, knots = np.ptp(correction.drift.values), len(correction.drift.knots)
        moves.append(f"a baseline that wanders by {size:.2g}{unit}, with {knots} knots")
    if correction.response:
        size = np.ptp(correction.response.shape)
        moves.append(f"a response of {size:.2g}{unit} that has the same shape in every sweep")
    tones = [
        f"{tone.cycles_per_sample / recording.dt:.2f} Hz ({tone.amplitude:.2g}{unit})"
        for tone in correction.hum
    ]
    done = [
        Step(name, True, f"{verb} {', '.join(parts)}.")
        if parts
        else Step(name, False, OFF if getattr(settings, name) == "off" else "none found.")
        for name, verb, parts in (
            ("artefacts", "left out", left_out),
            ("drift", "removed", moves),
            ("hum", "removed", tones),
        )
    ]
    return [*exclusion_steps(settings), *done]


def exclusion_steps(settings: Settings) -> list[Step]:
    ends = (
        (start, "the end" if end == sys.float_info.max else f"{end:g} s")
        for start, end in settings.exclude
    )
    listed = ", ".join(f"{start:g} s to {end}" for start, end in ends)
    return [Step("exclude", True, f"left out {listed} of each sweep, as asked.")] if listed else []


def polarity_steps(found: Levels) -> list[Step]:
    """The evidence that was weighed, where the polarity was not stated."""
    votes = [
        f"{source} says {'up' if odds > 0 else 'down'}"
        for source, odds in found.evidence.items()
        if abs(odds) > math.log(2)
    ]
    detail = f"{', '.join(votes) or 'nothing speaks clearly for either direction'}."
    return [Step("polarity", False, detail)] if found.evidence else []


def thinning_step(thinning: int, span: int, cutoff: float | None, settings: Settings) -> Step:
    if settings.thinning == "off":
        return Step("thinning", False, OFF)
    if settings.thinning != "auto":
        cause = "as set"
    elif thinning > span and cutoff:
        cause = f"for the filter at {cutoff:g} Hz"
    else:
        cause = (
            f"as the trace is {'correlated over about that many' if span > 1 else 'not smoothed'}"
        )
    kept = f"one sample in {thinning}" if thinning > 1 else "every sample"
    return Step("thinning", thinning > 1, f"fitted {kept}, {cause}.")


def noise_step(per_level: bool) -> Step:
    detail = "each level has its own SD." if per_level else "the levels share one SD."
    return Step("noise", per_level, detail)


def stimulus_steps(window: tuple[float, float] | None, settings: Settings) -> list[Step]:
    if window is None:
        return []
    cause = "where the sweeps share a time course" if settings.stimulus == "auto" else "as set"
    detail = (
        f"fitted {window[0]:.4g} s to {window[1]:.4g} s of each sweep, {cause}. The coupling and "
        "the tests allow for that time course."
    )
    return [Step("stimulus", True, detail)]


def scheme_step(fit: SchemeFit | None, is_at_limit: bool, settings: Settings) -> Step:
    """Which scheme was fitted, and what the data cannot tell it from."""
    if settings.given_scheme:
        return Step("scheme", True, "as given.")
    size = len(fit.scheme.states) if fit else 2
    limit = " No larger scheme was tried, as it would pool into too many states." * is_at_limit
    if settings.scheme == "off":
        return Step("scheme", False, OFF)
    if fit is None or size == 2:
        return Step("scheme", False, limit.strip() or "two states are enough.")
    stays = ", ".join(
        f"{state} ({format_cell(float(f'{1e3 * stay:.2g}'))} ms)"
        for state, stay in sorted(fit.scheme.lifetimes().items())
    )
    detail = (
        f"chose the states {stays} by BIC. The data cannot tell this scheme from others that "
        "join as many states in another way, such as in a row."
    )
    return Step("scheme", True, detail + limit)


def rival_step(rival: Rival | None, settings: Settings) -> Step:
    if rival is None:
        return Step("rivals", False, OFF if settings.rivals == "off" else "not fitted.")
    outcome = "are ruled out" if rival.ruled_out else "cannot be ruled out"
    detail = f"independent, unequal channels {outcome} (log-likelihood lead {rival.lead:.1f})."
    return Step("rivals", True, detail)
