"""Joining columns that are sweeps of one signal."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from sdmc.io.contents import Series, Signal, Sweep
from sdmc.io.tables.labels import without_sweep_number


def table_series(signals: list[Signal], name: str = "") -> Series:
    """A series in which columns headed "sweep 1", "sweep 2", or all alike, are joined."""
    groups: dict[tuple[str, str, Hashable], list[Signal]] = {}
    for signal in signals:
        stem = without_sweep_number(signal.name)
        alone = signal.number if stem is None and not signal.name else None
        key = (signal.name if stem is None else stem, signal.unit, alone)
        groups.setdefault(key, []).append(signal)
    joined = [
        join_as_sweeps(group, stem) if len(group) > 1 else group[0]
        for (stem, _, _), group in groups.items()
    ]
    return Series(joined, name, is_table=True)


def join_as_sweeps(signals: list[Signal], name: str) -> Signal:
    parts = tuple(part for signal in signals for part in signal.parts or [signal])
    return replace(
        parts[0],
        name=name,
        sweeps=[_without_padding(sweep) for part in parts for sweep in part.sweeps],
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        fault=next((part.fault for part in parts if part.fault), ""),
        time_fault=next((part.time_fault for part in parts if part.time_fault), ""),
        parts=parts,
    )


def _without_padding(sweep: Sweep) -> Sweep:
    """Drop the empty cells below a sweep that is shorter than its neighbours."""
    if np.isfinite(sweep.load(slice(sweep.n_samples - 1, sweep.n_samples))).all():
        return sweep
    known = np.flatnonzero(np.isfinite(sweep.load(slice(0, sweep.n_samples))))
    return replace(sweep, n_samples=int(known[-1]) + 1 if len(known) else 0)
