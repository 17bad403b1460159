"""Puts the outcome of the tests into words."""

from __future__ import annotations

import numpy as np

from sdmc.analysis.findings import Effect, Flag
from sdmc.fitting.result import Fit
from sdmc.inference.estimate import Estimate
from sdmc.inference.scot import CooperativityTest
from sdmc.models.chain import SDMC

CLAIMS = ("positive", "negative", "mixed")

NOT_CONVERGED = Flag(
    "not_converged",
    "The fit stopped short of a maximum, so its error bars cannot be trusted.",
    "Check the number of channels, and that the levels can be told apart in the trace.",
    blocks_claim=True,
)


WIDEST = 100  # the ratio of an interval's ends, beyond which it says nothing
TOO_SHORT = "The recording is too short to tell how the channels gate. Record for longer."


def direction_of(coupling: Estimate | None) -> str | None:
    """The side of 1 on which the whole interval lies."""
    if coupling is None or coupling.low <= 1 <= coupling.high:
        return None
    return "positive" if coupling.low > 1 else "negative"


def from_witnesses(
    fit: Fit[SDMC],
    test: CooperativityTest,
    coupling: Estimate | None,
    coupled_moves: tuple[str, ...] | None,
) -> tuple[str, str]:
    """A claim needs two witnesses: the coupling, and a rate that depends on the open count.

    With hidden states the second is among the `coupled_moves`. With two states, that is None, and
    it is a pair that the test rejects.
    """
    if untestable := _untestable(fit, test):
        return "inconclusive", untestable
    level, direction = f"at the {100 * test.alpha:g}% level", direction_of(coupling)
    signs = set(np.sign(test.statistics[test.rejected]).tolist())
    verdict = "no_evidence"
    if direction and coupled_moves:
        verdict = direction
        rates = f"the rate of {' and '.join(coupled_moves)} depends on how many others are open"
    elif coupled_moves is None and {"positive": 1, "negative": -1}.get(direction or "") in signs:
        verdict, rates = direction or verdict, f"with more channels open, {_changes(test)}"
    elif coupled_moves is None and len(signs) == 2:
        return "mixed", (
            f"With more channels open, {_changes(test)}. That is significant {level}, but the "
            "changes cancel, so that channels are open together as often as by chance."
        )
    often = "more" if direction == "positive" else "less"
    if verdict in CLAIMS:
        reason = (
            f"Channels are open together {often} often than by chance, and {rates}. Both are "
            f"significant {level}."
        )
    elif direction:
        reason = (
            f"Channels are open together {often} often than by chance, but no rate bears that out "
            f"{level}. A claim needs both."
        )
    elif coupling is None or coupling.high > WIDEST * coupling.low:
        reason = (
            "Channels were open together on so few occasions that next to no coupling is ruled "
            "out. Record for longer."
        )
    else:
        reason = (
            f"Channels are not open together significantly more or less often than by chance, "
            f"{level}. That does not prove independence: any coupling within the interval is "
            "possible."
        )
    return verdict, reason + _disagreement(verdict, test)


def _disagreement(verdict: str, test: CooperativityTest) -> str:
    if test.verdict == verdict:
        return ""
    if test.verdict == "no_evidence":
        return " The pairwise tests miss it, since their rates are averages over all the states."
    return (
        f' By themselves, the pairwise tests say "{test.verdict}". They count events however '
        "brief, while the coupling weighs each by its length and leads the verdict."
    )


def _untestable(fit: Fit[SDMC], test: CooperativityTest) -> str | None:
    if not test.pairs:
        return (
            "One channel has none to cooperate with, so there is nothing to test, and the verdict "
            'is "inconclusive".'
        )
    if not fit.converged:
        return NOT_CONVERGED.finding
    if not test.tested.any():
        return "No two rates rest on enough events to be compared. Record for longer."
    return None


def from_test(
    fit: Fit[SDMC], test: CooperativityTest, effects: tuple[Effect, ...]
) -> tuple[str, str]:
    """The paper's verdict and its reason."""
    if untestable := _untestable(fit, test):
        return "inconclusive", untestable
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
            tests = f' But for that, the verdict would be "{verdict}".' * (verdict in CLAIMS)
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
