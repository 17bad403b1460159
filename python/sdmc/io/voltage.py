"""The membrane voltage that a file holds beside the current."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sdmc._support.arrays import Samples
from sdmc.io.contents import Series, Signal

MILLIVOLTS = {"mV": 1.0, "V": 1000.0}
HIGHEST = 500.0  # mV. No membrane bears more, so such a signal is a trigger or a sensor's output.


def read_voltage(series: Series, current: Signal, parts: Mapping[int, slice]) -> list[Samples]:
    """These parts of these sweeps, in mV. Empty if no signal can be the voltage."""
    lengths = [sweep.n_samples for sweep in current.sweeps]
    others = [s for s in series.signals if s is not current and s.unit in MILLIVOLTS]
    # An amplifier's voltage follows its current, which matters where a file holds two amplifiers.
    others.sort(key=lambda s: (s.number < current.number, s.number))
    for signal in [current.command] if current.command else others:
        if signal.fault or [sweep.n_samples for sweep in signal.sweeps] != lengths:
            continue
        loaded = (signal.sweeps[number - 1].load(part) for number, part in parts.items())
        with np.errstate(over="ignore"):
            sweeps = [values.astype(np.float32) * MILLIVOLTS[signal.unit] for values in loaded]
        if all(np.mean(np.abs(values) < HIGHEST) > 0.99 for values in sweeps):
            return sweeps
    return []
