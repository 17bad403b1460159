"""Patchmaster's exports for MATLAB and Igor, which name each trace group_series_sweep_signal."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from sdmc.io.contents import Series, Signal, grouped, joined

_NAME = re.compile(r"(.*)_(\d+)_(\d+)_(\d+)_(\d+)(?:_([^\W\d].*))?")
# In SI units, a patch's current is far below the first, and its voltage below the second.
_MOST_AMPERES, _MOST_VOLTS = 1e-5, 0.5


def is_trace_name(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


def patchmaster_series(traces: list[Signal]) -> list[Series]:
    """Each of `traces` is one sweep of a signal, under a name that `is_trace_name` accepts."""
    named = [(match, trace) for trace in traces if (match := _NAME.fullmatch(trace.name))]
    named.sort(key=lambda item: [int(item[0][place]) for place in (2, 3, 5, 4)])
    all_series = []
    for (group, series), members in grouped(named, lambda item: item[0].group(2, 3)).items():
        kinds = grouped(members, lambda item: (*item[0].group(1, 5, 6), item[1].unit))
        signals: list[Signal] = []
        for (prefix, index, label, _), own in kinds.items():
            signal = joined([trace for _, trace in own])
            name = label or f"{prefix} {index}"
            signals.append(replace(signal, number=len(signals) + 1, name=name, kind="signal"))
        all_series.append(Series(list(map(_with_unit, signals)), f"Series_{group}_{series}"))
    return all_series


def _with_unit(signal: Signal) -> Signal:
    if signal.unit:
        return signal
    heads = np.abs(np.concatenate([sweep.load(slice(0, 10_000)) for sweep in signal.sweeps]))
    size = np.nanquantile(heads, 0.99)
    if not 0 < size < _MOST_VOLTS:
        return signal
    unit = "A" if size < _MOST_AMPERES else "V"
    note = f"The file states no unit. Patchmaster exports SI units, and the values suit {unit}."
    return replace(signal, unit=unit, notes=(*signal.notes, note))
