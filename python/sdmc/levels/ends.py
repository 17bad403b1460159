"""The rare levels at either end of a ladder, which may be too rare to make a peak."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from sdmc._support.checks import MAX_CHANNELS
from sdmc.conditioning.rests import Windows, robust_sd
from sdmc.levels.ladder import NEAR, Ladder

FALSE_LEVEL = 1e-3  # the chance that the tail of the noise gives such rests
LEAST_RESTS = 1.5  # independent ones. The top of one glitch gives at most one.


def extended(ladder: Ladder, scales: Sequence[Windows], span: int) -> Ladder:
    """With each further level at which the current rests more than noise could make it."""
    nearest = np.rint(ladder.places(scales[0].means))
    is_top_rarer = np.sum(nearest == ladder.size - 1) < np.sum(nearest == 0)
    for outwards in (1, -1):
        # Where the levels get rarer, one more is no surprise, and one plateau will do.
        plateau = 2 * span if is_top_rarer == (outwards > 0) else np.inf
        while ladder.size <= MAX_CHANNELS and any(
            _is_level(rests, ladder, outwards, rests.width >= plateau) for rests in scales
        ):
            ladder = ladder.window(min(outwards, 0), ladder.size + 1)
    return ladder


def _is_level(rests: Windows, ladder: Ladder, outwards: int, one_will_do: bool) -> bool:
    beyond = outwards * (rests.means - ladder.levels[-(outwards > 0)]) / ladder.step
    beyond = beyond[(beyond > 0) & (beyond < 1 + NEAR)]
    inner, near, far, found = (
        rests.weight * np.histogram(beyond, NEAR * np.array([0, 1, 2, 3, 5]))[0]
    )
    if found < (rests.weight if one_will_do else LEAST_RESTS):
        return False
    sd = max(robust_sd(beyond[beyond < 1 - NEAR]), rests.noise / ladder.step, 1e-9)
    edges = np.array([1 - 2 * NEAR, 1 - NEAR, beyond.max()])
    past_middle, expected, past_farthest = 2 * (inner + near + far) * special.ndtr(-edges / sd)
    if far > rests.weight and special.gammainc(far, 2 * past_middle) < FALSE_LEVEL:
        # The tail is heavier than a Gaussian one, and is carried on as an exponential one.
        decay = min(far / (near + rests.weight), 1)
        expected = past_farthest = max(expected, far * decay * (1 + decay))
    return bool(
        min(special.gammainc(max(found, 1), expected), past_farthest / rests.weight) < FALSE_LEVEL
    )
