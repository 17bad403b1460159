"""Says what the robust method did to the data, step by step."""

from __future__ import annotations

import numpy as np

from sdmc._support.arrays import Integers
from sdmc.analysis.findings import Rival, Step
from sdmc.analysis.settings import Settings
from sdmc.levels.finder import Conditioned

OFF = "switched off."


def conditioning_steps(
    found: Conditioned, step: float, dt: float, settings: Settings
) -> list[Step]:
    return [
        artefact_step(found, settings),
        _drift(found, step, settings),
        _hum(found, step, dt, settings),
    ]


def artefact_step(found: Conditioned, settings: Settings) -> Step:
    kinds: dict[str, Integers] = {
        "spike(s)": found.spikes,
        "saturated stretch(es)": found.saturated,
        "flat stretch(es)": found.dropouts,
    }
    parts = [
        f"{len(rows)} {kind} ({np.diff(rows).sum()} samples)"
        for kind, rows in kinds.items()
        if len(rows)
    ]
    if parts:
        return Step("artefacts", True, f"left out {', '.join(parts)}.")
    return Step("artefacts", False, OFF if settings.artefacts == "off" else "none found.")


def _drift(found: Conditioned, step: float, settings: Settings) -> Step:
    drift = found.correction.drift
    if len(drift.knots) == 1:
        return Step("drift", False, OFF if settings.drift == "off" else "none found.")
    return Step(
        "drift",
        True,
        f"removed a baseline that wanders by {np.ptp(drift.values) / step:.2g} steps, with "
        f"{len(drift.knots)} knots.",
    )


def _hum(found: Conditioned, step: float, dt: float, settings: Settings) -> Step:
    tones = [
        f"{tone.cycles_per_sample / dt:.2f} Hz ({tone.amplitude / step:.2g} steps)"
        for tone in found.correction.hum
    ]
    if tones:
        return Step("hum", True, f"removed {', '.join(tones)}.")
    return Step("hum", False, OFF if settings.hum == "off" else "none found.")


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


def rival_step(rival: Rival | None, settings: Settings) -> Step:
    if rival is None:
        return Step("rivals", False, OFF if settings.rivals == "off" else "not fitted.")
    outcome = "are ruled out" if rival.ruled_out else "cannot be ruled out"
    detail = f"independent, unequal channels {outcome} (log-likelihood lead {rival.lead:.1f})."
    return Step("rivals", True, detail)
