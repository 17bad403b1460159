"""Neurodata Without Borders 2, through h5py. Sweeps with one stimulus form a series."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sdmc._support.arrays import Floats
from sdmc._support.errors import InputError
from sdmc._support.extras import require
from sdmc.io.contents import Series, Signal, Sweep
from sdmc.io.intervals import simplest_interval
from sdmc.io.limits import check_samples
from sdmc.io.tables.timeline import UnevenTimeError, timeline_of
from sdmc.io.units import tidy_unit


@contextmanager
def open_nwb(path: Path) -> Iterator[list[Series]]:
    h5py = require("h5py", "formats", "Reading NWB files")
    with h5py.File(path, "r") as file:
        if "nwb_version" not in file.attrs or "acquisition" not in file:
            raise InputError("It is an HDF5 file, but not NWB 2. Export it as NWB, .npy or CSV.")
        nodes: dict[str, Any] = {}
        file["acquisition"].visititems(nodes.__setitem__)
        groups = [n for n in nodes.values() if isinstance(n, h5py.Group) and _is_sampled(n)]
        yield _all_series(sorted(groups, key=_recording_order))


def _all_series(groups: list[Any]) -> list[Series]:
    found: dict[str, dict[tuple[str, str], list[Sweep]]] = {}
    for group in groups:
        data = group["data"]
        stimulus = _text(group.attrs.get("stimulus_description", ""))
        signals = found.setdefault("" if stimulus == "N/A" else stimulus, {})
        # Patch-clamp sweeps are stored one by one, each with a link to its electrode.
        link = group.get("electrode", getlink=True)
        name = getattr(link, "path", group.name).rpartition("/")[2]
        unit = tidy_unit(_text(data.attrs.get("unit", "")))
        for column in range(data.shape[1]) if data.ndim == 2 else [None]:
            label = name if column is None else f"{name} {column + 1}"
            signals.setdefault((label, unit), []).extend(_sweeps(group, column))
    return [
        Series(
            [Signal(n, *key, sweeps) for n, (key, sweeps) in enumerate(signals.items(), 1)], name
        )
        for name, signals in found.items()
    ]


def _is_sampled(group: Any) -> bool:
    data = group.get("data")
    is_numeric = hasattr(data, "dtype") and data.dtype.kind in "fiu" and data.ndim in (1, 2)
    return is_numeric and len(data) > 1 and ("starting_time" in group or "timestamps" in group)


def _recording_order(group: Any) -> tuple[int, float]:
    start = group["starting_time"][()] if "starting_time" in group else group["timestamps"][0]
    return int(group.attrs.get("sweep_number", 0)), float(start)


def _sweeps(group: Any, column: int | None) -> list[Sweep]:
    length, load = len(group["data"]), partial(_load, group, column)
    if "starting_time" in group:
        clock = group["starting_time"]
        return [Sweep(length, load, simplest_interval(1 / clock.attrs["rate"]), float(clock[()]))]
    check_samples(max(length, len(group["timestamps"])), f"{group.name} has")
    try:
        return timeline_of(group["timestamps"][:length], 1.0).sweeps(load(slice(None)))
    except UnevenTimeError:
        return [Sweep(length, load)]


def _load(group: Any, column: int | None, part: slice) -> Floats:
    data = group["data"]
    samples = np.asarray(data[part] if column is None else data[part, column], dtype=float)
    samples *= float(data.attrs.get("conversion", 1.0))
    if column is not None and "channel_conversion" in group:
        samples *= group["channel_conversion"][column]
    samples += float(data.attrs.get("offset", 0.0))
    return samples


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
