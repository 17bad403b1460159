"""The verdict on a set of patches, and the attempts to explain it away.

An error that differs from patch to patch widens the interval. One that they share does not, however
many there are, so each known one is taken off before a claim is allowed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import special

from sdmc.analysis.findings import Flag
from sdmc.inference.random_effects import Mean, weighted_mean
from sdmc.study.patches import Patch

LEAST_PATCHES = 3

FEW_PATCHES = Flag(
    "few_patches",
    f"Fewer than {LEAST_PATCHES} patches give a coupling, which is too few to know their scatter.",
    "Record from more patches.",
    blocks_claim=True,
)
CHANCE_AGREEMENT = Flag(
    "chance_agreement",
    "The patches agree more closely than their own errors allow, and by those errors the effect "
    "is not significant.",
    "Record from more patches.",
    blocks_claim=True,
)
UNSEEN_CHANNELS = Flag(
    "depends_on_channels",
    "Independent channels would give this result if some patches held more of them than were seen, "
    "or opened together too seldom to enter. The recordings are too short to rule that out.",
    "Record for longer. If you know a patch's number of channels, state it when you analyse it.",
    blocks_claim=True,
)
SLOW_CHANGE = Flag(
    "depends_on_time",
    "The activity changes slowly along the recordings, as in run-down, and that may explain this "
    "result.",
    "Analyse windows in which the activity is steady.",
    blocks_claim=True,
)
UNEQUAL_CHANNELS = Flag(
    "unequal_channels",
    "Independent but unequal channels would explain this result: they lower the coupling of every "
    "patch, so more patches do not help, and too few of these rule them out by themselves.",
    "Record each patch for longer, or show in another way that the channels are alike.",
    blocks_claim=True,
)


def doubtful_patches(patches: Sequence[Patch]) -> Flag:
    """The flag for a result that needs those of the `patches` that have grave warnings."""
    names = dict.fromkeys(name for patch in patches for name in patch.doubts)
    return Flag(
        "doubtful_patches",
        f"The result does not hold without the {sum(bool(p.doubts) for p in patches)} patch(es) "
        f"whose warnings could pass for cooperativity ({', '.join(names)}).",
        "Follow the advice in their reports.",
        blocks_claim=True,
    )


def as_measured(patch: Patch) -> float:
    """The log coupling of `patch`."""
    return patch.value


def without_unseen(patch: Patch) -> float:
    """The log coupling of `patch`, less what unseen channels may add."""
    return patch.value - patch.unseen_channels


def without_biases(patch: Patch) -> float:
    """The log coupling of `patch`, less what unseen channels and a slow change may add."""
    return patch.value - patch.unseen_channels - patch.slow_change


Reading = Callable[[Patch], float]
READINGS = ((without_unseen, UNSEEN_CHANNELS), (without_biases, SLOW_CHANGE))


def mean_of(patches: Sequence[Patch], reading: Reading = as_measured) -> Mean:
    """The mean log coupling of the `patches`, each as `reading` gives it."""
    values, errors = np.array([(reading(patch), patch.error) for patch in patches]).T
    return weighted_mean(values, errors)


def judge(patches: Sequence[Patch], alpha: float) -> tuple[str, str, tuple[Flag, ...]]:
    """The verdict on the `patches` at the level `alpha`, its reason, and what stands against it."""
    if len(patches) < LEAST_PATCHES:
        return "inconclusive", FEW_PATCHES.finding, (FEW_PATCHES,)
    mean = mean_of(patches)
    coupling, sign = mean.exponential(alpha), mean.sign(alpha)
    found = (
        f"In {len(patches)} patches, each other open channel multiplies a channel's odds of being "
        f"open by {coupling.value:.3g} ({100 * (1 - alpha):g}% interval {coupling.low:.3g} to "
        f"{coupling.high:.3g}, p = {mean.p_value:.2g})."
    )
    if not sign:
        proviso = "Independent channels give 1, but any value in the interval is possible."
        return "no_evidence", f"{found} {proviso}", ()
    if flag := next(_objections(patches, mean, alpha), None):
        return "inconclusive", f"{found} {flag.finding}", (flag,)
    return "positive" if sign > 0 else "negative", f"{found} Independent channels give 1.", ()


def _objections(patches: Sequence[Patch], mean: Mean, alpha: float) -> Iterator[Flag]:
    sign = mean.sign(alpha)
    if sign < 0 and not _rule_out_unequal(patches, alpha):
        yield UNEQUAL_CHANNELS
    if not mean.exceeds_own_error(alpha):
        yield CHANCE_AGREEMENT
    # Both biases raise the coupling, so they cannot explain a negative one.
    for reading, flag in READINGS if sign > 0 else ():
        if mean_of(patches, reading).sign(alpha) != sign:
            yield flag
    sound = [patch for patch in patches if not patch.doubts]
    reading = without_biases if sign > 0 else as_measured
    if len(sound) < LEAST_PATCHES or mean_of(sound, reading).sign(alpha) != sign:
        yield doubtful_patches(patches)


def _rule_out_unequal(patches: Sequence[Patch], alpha: float) -> bool:
    """Whether more patches are "negative" by themselves than unequal channels would make so.

    The time at each level cannot tell the two apart. A patch's own verdict also weighs the
    kinetics, and is wrong about that with a chance of at most its own alpha.
    """
    count = sum(any(m.rules_out_unequal for m in patch.members) for patch in patches)
    chance = min(1.0, max(sum(m.alpha for m in patch.members) for patch in patches))
    return bool(special.bdtrc(count - 1, len(patches), chance) < alpha)
