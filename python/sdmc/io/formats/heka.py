"""HEKA Patchmaster bundles, through myokit."""

from __future__ import annotations

import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from sdmc._support.arrays import Floats
from sdmc._support.extras import require
from sdmc.io.contents import Series, Signal, Sweep, plausible_cutoff
from sdmc.io.intervals import simplest_interval
from sdmc.io.units import tidy_unit

_IMPORTING = threading.Lock()


@contextmanager
def open_bundle(path: Path) -> Iterator[list[Series]]:
    with _import_reader().PatchMasterFile(str(path)) as bundle:
        yield [_series(series) for group in bundle for series in group if len(series)]


def _series(series: Any) -> Series:
    traces: dict[tuple[str, str], list[Sweep]] = {}
    for sweep in series:
        start = (sweep.time() - series[0].time()).total_seconds()
        for trace in filter(len, sweep):
            dt = simplest_interval(trace.duration() / len(trace))
            cutoff = _cutoff(series, trace.label())
            unit = tidy_unit(str(trace.value_unit()).strip("[]"))
            traces.setdefault((trace.label(), unit), []).append(
                Sweep(len(trace), partial(_load, trace), dt, start, cutoff)
            )
    signals = [
        Signal(number, name, unit, sweeps)
        for number, ((name, unit), sweeps) in enumerate(traces.items(), 1)
    ]
    return Series(signals, series.label())


def _load(trace: Any, part: slice) -> Floats:
    return np.array(trace.values()[part], dtype=float)


def _cutoff(series: Any, label: str) -> float | None:
    """Both filters in series, which is what the second current monitor passes through."""
    if label.replace("-", "").lower() not in ("imon", "imon2"):
        return None
    states = series.amplifier_states() or [series.amplifier_state()]
    settings = {state.filter2()[:2] for state in states if state is not None}
    if len(settings) != 1:  # no telling which amplifier recorded the trace
        return None
    kind, kilohertz = settings.pop()
    return None if kind.name == "BYPASS" else plausible_cutoff(kilohertz * 1e3)


def _import_reader() -> ModuleType:
    """Import myokit without letting it create its settings in the user's home folder."""
    load = partial(require, "myokit.formats.heka", "formats", "Reading HEKA files")
    with _IMPORTING:
        settings = Path(os.path.expanduser("~/.config/myokit"))
        if "myokit" in sys.modules or (settings / "myokit.ini").is_file():
            return load()
        saved = {name: os.environ.get(name) for name in ("HOME", "USERPROFILE")}
        with tempfile.TemporaryDirectory() as home:
            os.environ.update(dict.fromkeys(saved, home))
            try:
                module = load()
            finally:
                for name, value in saved.items():
                    if value is None:
                        del os.environ[name]
                    else:
                        os.environ[name] = value
        vars(sys.modules["myokit"])["DIR_USER"] = settings
        return module
