"""The amplitude, NPo and rates of a set of patches."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from sdmc.inference.estimate import Estimate
from sdmc.inference.random_effects import plain_mean
from sdmc.study.member import Member
from sdmc.study.patches import by_patch, time_shares

Measure = Callable[[Member], float | None]


@dataclass(frozen=True)
class Summary:
    """One quantity over the patches that give it, each counting equally.

    Attributes:
        name: "amplitude", "npo", "po", "opening_rate" or "closing_rate".
        label: The same in words, with its unit.
        mean: With Student's interval. For a rate it is the geometric mean.
        n_patches: How many patches gave it.
    """

    name: str
    label: str
    mean: Estimate
    n_patches: int


def summaries_of(members: Sequence[Member], alpha: float) -> tuple[Summary, ...]:
    """Of the `members` that were measured, with intervals of level 1 − `alpha`."""
    measured = [member for member in members if member.npo is not None]

    def summary(name: str, label: str, measure: Measure, geometric: bool = False) -> Summary | None:
        values = []
        for same in by_patch(member for member in measured if measure(member) is not None):
            values.append(float(time_shares(same) @ [measure(member) or 0.0 for member in same]))
        if not values:
            return None
        mean = plain_mean(list(map(math.log, values)) if geometric else values)
        estimate = mean.exponential(alpha) if geometric else mean.estimate(alpha)
        if name in ("npo", "po"):
            most = 1.0 if name == "po" else math.inf
            estimate = replace(estimate, low=max(estimate.low, 0.0), high=min(estimate.high, most))
        return Summary(name, label, estimate, len(values))

    found = (
        summary("amplitude", *_amplitude(measured)),
        summary("npo", "NPo", lambda m: m.npo),
        summary("po", "Po", lambda m: (m.npo or 0.0) / (m.n_channels or 1)),
        summary("opening_rate", "Opening rate (/s)", lambda m: m.opening_rate or None, True),
        summary("closing_rate", "Closing rate (/s)", lambda m: m.closing_rate or None, True),
    )
    return tuple(filter(None, found))


def _amplitude(members: Sequence[Member]) -> tuple[str, Measure]:
    """Only amplitudes in the commonest unit can be averaged, and opposite ones only by size."""
    sized = [member for member in members if member.amplitude]
    units = [member.unit for member in sized]
    unit = max(units, key=units.count, default="")
    both_ways = len({(m.amplitude or 0) > 0 for m in sized if m.unit == unit}) > 1

    def measure(member: Member) -> float | None:
        if member.unit != unit or not member.amplitude:
            return None
        return abs(member.amplitude) if both_ways else member.amplitude

    label = "Size of the amplitude" if both_ways else "Amplitude"
    return f"{label} ({unit})" if unit else label, measure
