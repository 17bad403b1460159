"""The rare levels at either end of a ladder, which may be too rare to make a peak."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from sdmc._support.checks import MAX_CHANNELS
from sdmc.conditioning.rests import Windows, robust_sd
from sdmc.engine import Engine
from sdmc.levels.ladder import NEAR, Ladder

FALSE_LEVEL = 1e-3  # the chance that the tail of the noise gives such rests
LEAST_RESTS = 1.5  # independent ones. The top of one glitch gives at most one.
SLOW_NOISE = 1.3  # a level this much wider than the fast noise makes plateaus of its own
BUSY_VISITS = 5


def extended(ladder: Ladder, scales: Sequence[Windows], span: int, engine: Engine) -> Ladder:
    """With each further level at which the current rests more than noise could make it.

    `engine` holds samples whose noise is independent.
    """
    nearest = np.rint(ladder.places(scales[0].means))
    is_top_rarer = np.sum(nearest == ladder.size - 1) < np.sum(nearest == 0)
    for outwards in (1, -1):
        # Where the levels get rarer, one more is no surprise, and one plateau will do.
        plateau = 2 * span if is_top_rarer == (outwards > 0) else np.inf
        while ladder.size <= MAX_CHANNELS and (
            any(_is_level(rests, ladder, outwards, rests.width >= plateau) for rests in scales)
            or _is_busy_level(engine, ladder, outwards)
        ):
            ladder = ladder.window(min(outwards, 0), ladder.size + 1)
    return ladder


def _is_level(rests: Windows, ladder: Ladder, outwards: int, one_will_do: bool) -> bool:
    beyond = outwards * (rests.means - ladder.levels[-(outwards > 0)]) / ladder.step
    beyond = beyond[(beyond > 0) & (beyond < 1 + NEAR)]
    counts = np.histogram(beyond, NEAR * np.array([0, 1, 2, 3, 5]))[0]
    usual = beyond[beyond < 1 - NEAR]
    # A rare level's own SD is uncertain, so it is drawn towards that of the commoner ones.
    noise = min(rests.noise, ladder.widths.min()) / ladder.step
    sd = max(robust_sd(usual), noise, 1e-9)
    one_will_do &= sd < SLOW_NOISE * noise
    if sd > NEAR or counts[-1] < (1 if one_will_do else LEAST_RESTS / rests.weight):
        return False
    edges = np.array([1 - 2 * NEAR, 1 - NEAR, beyond.max()])
    past_middle, expected, past_farthest = 2 * counts[:-1].sum() * special.ndtr(-edges / sd)
    _, near, far, found = counts.tolist()
    # Slow noise holds one swing for many windows, so that they count for less.
    weight = rests.weight * max(noise / sd, NEAR) ** 2
    if far > 1 and special.gammainc(weight * far, 2 * weight * past_middle) < FALSE_LEVEL:
        # The tail is heavier than a Gaussian one, and is carried on as an exponential one.
        decay = min(far / (near + 1), 1)
        expected = past_farthest = max(expected, far * decay * (1 + decay) / 2)
    # Twice what is expected, since the tail's own estimate may be off.
    chance = special.gammainc(max(weight * found, 1), 2 * max(weight, 1 / found) * expected)
    return bool(chance < FALSE_LEVEL or (one_will_do and past_farthest < FALSE_LEVEL))


def _is_busy_level(engine: Engine, ladder: Ladder, outwards: int) -> bool:
    """A level whose visits are too brief or too noisy to rest may still be visited often. A
    level that only catches the tail of the noise has its samples inside it, and one at a time."""
    wider = ladder.window(min(outwards, 0), ladder.size + 1)
    end, inner = (-1, -2) if outwards > 0 else (0, 1)
    lattice, found = wider.fitted(engine)
    samples, stays = found.occupancy, np.diag(lattice.transition)
    if samples[end] * (1 - stays[end]) < BUSY_VISITS:
        return False
    off = abs(found.sum_z[end]) / samples[end] * lattice.sd / lattice.step
    return bool(off < NEAR / 2 and stays[end] > stays[inner] ** 2 / 2)
