"""Puts the outcome of the pairwise tests into words."""

from __future__ import annotations

import numpy as np

from sdmc.analysis.findings import Effect, Flag
from sdmc.fitting.result import Fit
from sdmc.inference.scot import CooperativityTest
from sdmc.models.chain import SDMC

CLAIMS = ("positive", "negative", "mixed")

NOT_CONVERGED = Flag(
    "not_converged",
    "The fit stopped short of a maximum, so its error bars cannot be trusted.",
    "Check the number of channels, and that the levels can be told apart in the trace.",
    blocks_claim=True,
)


def from_test(
    fit: Fit[SDMC], test: CooperativityTest, effects: tuple[Effect, ...]
) -> tuple[str, str]:
    """The verdict and its reason, before any diagnostic has had its say."""
    if not test.pairs:
        return "inconclusive", (
            "One channel has none to cooperate with, so there is nothing to test, and the verdict "
            'is "inconclusive".'
        )
    if not fit.converged:
        return "inconclusive", NOT_CONVERGED.finding
    if not test.tested.any():
        return "inconclusive", (
            "No two rates rest on enough events to be compared. Record for longer."
        )
    level = f"at the {100 * test.alpha:g}% level"
    if test.verdict == "no_evidence":
        return test.verdict, (
            "The rates of opening and closing do not change significantly with the number of "
            f"open channels, {level}. {_bound(effects)}"
        )
    return test.verdict, (
        f"With more channels open, {_changes(test)}. That is significant {level} in "
        f"{test.rejected.sum()} of the {test.tested.sum()} comparisons of rates."
    )


def _changes(test: CooperativityTest) -> str:
    opening, closing = np.split(np.sign(test.statistics) * test.rejected, 2)
    phrases = []
    for subject, speeds in (
        ("a closed channel opens", opening),
        ("an open channel closes", -closing),
    ):
        ways = [word for word, sign in (("faster", 1), ("more slowly", -1)) if sign in speeds]
        if ways:
            phrases.append(
                f"{subject} {' at some counts and '.join(ways)}{' at others' * (len(ways) - 1)}"
            )
    return ", and ".join(phrases)


def overruled(verdict: str, reason: str, flags: tuple[Flag, ...]) -> tuple[str, str]:
    """The verdict and its reason once the flags are heard."""
    for flag in flags:
        against_independence = flag.name in ("several_conditions", "coupled_gating", "more_levels")
        if against_independence or (flag.blocks_claim and verdict in CLAIMS):
            tests = f' By themselves, the pairwise tests say "{verdict}".' * (verdict in CLAIMS)
            return "inconclusive", flag.finding + tests
    return verdict, reason


def _bound(effects: tuple[Effect, ...]) -> str:
    best = min(effects, key=lambda e: (e.high or np.inf) / max(e.low, 1e-300))
    if best.high is None:
        return "The data rule out no effect of any size."
    return (
        "That does not prove independence: even the two best-measured rates may differ by a "
        f"factor of {best.low:.2f} to {best.high:.2f}."
    )
