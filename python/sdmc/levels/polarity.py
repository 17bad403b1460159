"""Which end of the levels is the closed one."""

from __future__ import annotations

from typing import Literal

from sdmc._support import checks

Polarity = Literal["auto", "up", "down"]


def check_polarity(polarity: str) -> Polarity:
    options: tuple[Polarity, ...] = ("auto", "up", "down")
    return checks.choice(polarity, "polarity", options)


def opens_upwards(polarity: str, lowest: float, highest: float, step: float) -> bool:
    """For "auto", the top is closed if it is the end nearer zero and the levels go down from it."""
    if polarity != "auto":
        return polarity == "up"
    return not (highest < 0.4 * abs(step) and abs(highest) < abs(lowest))
