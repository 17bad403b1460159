"""Everything that a user can set about an analysis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Literal, TypeVar

from sdmc._support import checks
from sdmc._support.errors import InputError
from sdmc.levels.polarity import check_polarity

Switch = Literal["auto", "off"]
Number = TypeVar("Number", int, float)

_SHARED = ("n_channels", "alpha", "polarity", "method")


@dataclass(frozen=True)
class Settings:
    """The fields after `method` belong to the robust method. True means "auto", False "off"."""

    n_channels: int | None = None
    alpha: float = 0.05
    polarity: str = "auto"
    method: str = "robust"
    artefacts: Switch | bool = "auto"  # treat spikes and saturated stretches as gaps
    drift: Switch | float = "auto"  # or the seconds between the baseline's knots
    hum: Switch | float = "auto"  # or the mains frequency in Hz
    thinning: Switch | int = "auto"  # or k, to keep every k-th sample
    filter_cutoff: float | None = None  # Hz; overrides the file's
    noise: str = "auto"  # or one σ "shared" by the levels, or one "per_level"
    rivals: Switch | bool = "auto"  # check a claim against independent, unequal channels
    min_events: float = 20.0  # a rate that rests on fewer is not tested

    def __post_init__(self) -> None:
        count, cutoff = self.n_channels, self.filter_cutoff
        checked = {
            "n_channels": None if count is None else checks.channel_count(count),
            "alpha": checks.fraction(self.alpha, "alpha"),
            "polarity": check_polarity(self.polarity),
            "method": checks.choice(self.method, "method", ["robust", "paper"]),
            "artefacts": _switch(self.artefacts, "artefacts"),
            "drift": _switch_or(checks.positive, self.drift, "drift"),
            "hum": _switch_or(checks.positive, self.hum, "hum"),
            "thinning": _switch_or(checks.whole, self.thinning, "thinning"),
            "filter_cutoff": None if cutoff is None else checks.positive(cutoff, "filter_cutoff"),
            "noise": checks.choice(self.noise, "noise", ["auto", "shared", "per_level"]),
            "rivals": _switch(self.rivals, "rivals"),
            "min_events": checks.non_negative(self.min_events, "min_events"),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.method == "paper":
            for field in fields(self):
                if field.name not in _SHARED and checked[field.name] not in (field.default, "off"):
                    raise InputError(
                        f"{field.name} is a setting of the robust method. The paper's method "
                        "fits the samples as they are."
                    )


def _switch(value: object, name: str) -> str:
    if isinstance(value, bool):
        return "auto" if value else "off"
    return checks.choice(value, name, ["auto", "off"])


def _switch_or(check: Callable[[object, str], Number], value: object, name: str) -> str | Number:
    if isinstance(value, bool) or (isinstance(value, str) and value in ("auto", "off")):
        return _switch(value, name)
    return check(value, f'{name}, unless it is "auto" or "off",')
