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
            "There is nothing to test: with a single channel, no two rates can be compared."
        )
    if not fit.converged:
        return "inconclusive", NOT_CONVERGED.finding
    if not test.tested.any():
        return "inconclusive", (
            "No two rates rest on enough events to be compared. Record for longer."
        )
    tested = f"the {test.tested.sum()} pair(s) of rates that were tested"
    if test.verdict == "no_evidence":
        return (
            test.verdict,
            f"None of {tested} differs at alpha = {test.alpha:g}. {_bound(effects)}",
        )
    signs = np.sign(test.statistics[test.rejected])
    return test.verdict, (
        f"Of {tested}, {len(signs)} differ(s) at alpha = {test.alpha:g}: {(signs > 0).sum()} as if "
        f"an open channel helps the others to be open, {(signs < 0).sum()} as if it hinders them."
    )


def overruled(verdict: str, reason: str, flags: tuple[Flag, ...]) -> tuple[str, str]:
    """The verdict and its reason once the flags are heard."""
    for flag in flags:
        against_independence = flag.name in ("coupled_gating", "more_levels")
        if against_independence or (flag.blocks_claim and verdict in CLAIMS):
            tests = f' By themselves, the pairwise tests say "{verdict}".' * (verdict in CLAIMS)
            return "inconclusive", flag.finding + tests
    return verdict, reason


def _bound(effects: tuple[Effect, ...]) -> str:
    best = min(effects, key=lambda e: (e.high or np.inf) / max(e.low, 1e-300))
    if best.high is None:
        return "The data rule out no effect of any size."
    return (
        f"That does not prove independence: the best-measured ratio, {best.numerator} / "
        f"{best.denominator}, may lie anywhere from {best.low:.2g} to {best.high:.3g}."
    )
