"""One group's coupling over another's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmc.analysis.findings import Flag
from sdmc.inference.estimate import Estimate
from sdmc.inference.random_effects import Mean, weighted_mean
from sdmc.study import verdict
from sdmc.study.patches import Patch
from sdmc.study.verdict import LEAST_PATCHES, Reading, as_measured, mean_of

Patches = Sequence[Patch]

UNKNOWN = Estimate(math.nan, 0.0, math.inf, math.inf)


@dataclass(frozen=True)
class Contrast:
    """A group's coupling against the first group's.

    Attributes:
        ratio: Its coupling over the first group's. The value is NaN if either group has none.
        verdict: "higher", "lower", "no_evidence" or "inconclusive".
        p_value: Against a ratio of 1, by Bonferroni's rule for the number of ratios in the study.
        n_pairs: How many patches were compared with themselves, or 0 if the groups were compared.
        flags: What stands against a verdict.
    """

    ratio: Estimate
    verdict: str
    p_value: float
    n_pairs: int
    flags: tuple[Flag, ...] = ()


def contrasts(groups: Mapping[str, Patches], alpha: float) -> dict[str, Contrast]:
    """Each of the `groups` against the first. The verdicts together have the level `alpha`."""
    names = list(groups)
    return {n: _contrast(groups[n], groups[names[0]], alpha, len(names) - 1) for n in names[1:]}


def _contrast(patches: Patches, first: Patches, alpha: float, n_ratios: int) -> Contrast:
    if not (patches and first):
        return Contrast(UNKNOWN, "inconclusive", 1.0, 0, (verdict.FEW_PATCHES,))
    mean, level = _difference(patches, first), alpha / n_ratios
    sign = mean.sign(level)
    word = {1: "higher", -1: "lower", 0: "no_evidence"}[sign]
    flag = next(_objections(patches, first, mean, level), None)
    return Contrast(
        mean.exponential(alpha),
        "inconclusive" if flag else word,
        min(1.0, n_ratios * mean.p_value),
        len(_pairs(patches, first)),
        (flag,) if flag else (),
    )


def _pairs(patches: Patches, first: Patches) -> list[tuple[Patch, Patch]]:
    """The patches that are in both groups, or none if they are too few to stand for them."""
    before = {patch.label: patch for patch in first if patch.label}
    pairs = [(patch, before[patch.label]) for patch in patches if patch.label in before]
    smaller = min(len(patches), len(first))
    return pairs if len(pairs) >= max(min(LEAST_PATCHES, smaller), smaller / 2) else []


def _difference(
    patches: Patches, first: Patches, ours: Reading = as_measured, theirs: Reading = as_measured
) -> Mean:
    if pairs := _pairs(patches, first):
        changes = np.array([ours(after) - theirs(before) for after, before in pairs])
        return weighted_mean(changes, np.array([math.hypot(a.error, b.error) for a, b in pairs]))
    return mean_of(patches, ours).minus(mean_of(first, theirs))


def _objections(patches: Patches, first: Patches, mean: Mean, alpha: float) -> Iterator[Flag]:
    if min(len(patches), len(first)) < LEAST_PATCHES:
        yield verdict.FEW_PATCHES
    if not (sign := mean.sign(alpha)):
        return
    if not mean.exceeds_own_error(alpha):
        yield verdict.CHANCE_AGREEMENT
    # A drug that lowers Po hides channels, so the groups need not share a bias.
    for reading, flag in verdict.READINGS:
        if _difference(patches, first, reading, reading).sign(alpha) != sign:
            yield flag
    ours, theirs = ([patch for patch in group if not patch.doubts] for group in (patches, first))
    if min(len(ours), len(theirs)) < LEAST_PATCHES or _difference(ours, theirs).sign(alpha) != sign:
        yield verdict.doubtful_patches([*patches, *first])
