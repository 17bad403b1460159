"""Units of current and time, in the spellings that people use."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from sdmc._support.arrays import Samples

SECONDS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60.0}
CURRENTS = {"fA": 1e-15, "pA": 1e-12, "nA": 1e-9, "µA": 1e-6, "mA": 1e-3, "A": 1.0}
OTHERS = ("µV", "mV", "V", "mmHg", "Hz", "kHz", "°C")

# Amperes. No amplifier is as quiet as the first, and the widest pores pass less than the second.
_LEAST_SPAN, _GREATEST_SPAN = 1e-15, 5e-7
_SAMPLES_INSPECTED = 100_000

_PREFIXES = {"femto": "f", "pico": "p", "nano": "n", "micro": "µ", "milli": "m", "u": "µ", "μ": "µ"}
_BASES = {r"amp(ere)?s?": "a", r"sec(ond)?s?": "s", r"volts?": "v", r"min(ute)?s?": "min"}
_SYMBOLS = {symbol.lower(): symbol for symbol in (*SECONDS, *CURRENTS, *OTHERS)}

# Text that is not Unicode is read as Windows-1252, where other code pages' µ looks like this.
_FOREIGN_MICRO = [
    sign.encode(code_page).decode("cp1252")
    for sign, code_pages in {"µ": "utf-8 cp437", "μ": "shift_jis gbk big5 euc_kr cp1253"}.items()
    for code_page in code_pages.split()
]


def known_unit(text: str) -> str | None:
    """The usual symbol of a unit: "pA" for "PA" or "picoamperes"."""
    if text in ("Pa", "nS"):  # pressure and conductance, which differ from pA and ns by case alone
        return None
    for spelling in _FOREIGN_MICRO:
        text = text.replace(spelling, "µ")
    text = "".join(unicodedata.normalize("NFKC", text).lower().split())
    for word, prefix in _PREFIXES.items():
        text = re.sub(f"^{word}", prefix, text)
    for pattern, base in _BASES.items():
        text = re.sub(f"{pattern}$", base, text)
    return _SYMBOLS.get(text)


def tidy_unit(text: str) -> str:
    """The usual symbol if there is one, nothing for a placeholder, and otherwise the text."""
    text = text.strip(" \0")
    return known_unit(text) or (text if text.strip("?-") else "")


def doubts_about(unit: str, sweeps: list[Samples]) -> list[str]:
    """A note if the unit makes the current absurd for single channels."""
    if unit not in CURRENTS:
        return []
    stride = max(1, sum(map(len, sweeps)) // _SAMPLES_INSPECTED)
    values = np.concatenate([sweep[::stride] for sweep in sweeps]).astype(float)
    values = values[np.isfinite(values)]
    span = float(np.ptp(np.quantile(values, [0.001, 0.999]))) if len(values) else 0.0
    if span == 0 or _LEAST_SPAN < span * CURRENTS[unit] < _GREATEST_SPAN:
        return []
    size = "large" if span * CURRENTS[unit] > _LEAST_SPAN else "small"
    return [
        f"The current spans {span:.3g} {unit}, which is implausibly {size} for single channels. "
        "Check the file's unit and gain: amplitudes are reported in that unit."
    ]
