"""Igor binary waves, through igor2. neo wraps it too, but refuses waves scaled in ms."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from sdmc._support.arrays import Samples
from sdmc._support.errors import InputError
from sdmc._support.extras import require
from sdmc.io.contents import Series, Signal, Sweep
from sdmc.io.formats.binary import field_text
from sdmc.io.intervals import simplest_interval
from sdmc.io.units import SECONDS, tidy_unit


def read_wave(path: Path) -> list[Series]:
    binarywave = require("igor2.binarywave", "formats", "Reading Igor waves")
    with path.open("rb") as stream:
        wave = binarywave.load(stream)["wave"]
    header, values = wave["wave_header"], np.asarray(wave["wData"])
    if values.dtype.kind not in "fiu" or values.ndim > 2 or values.size == 0:
        raise InputError("It is not a wave of real numbers in one or two dimensions.")
    if "sfA" in header:
        step, start, axis = header["sfA"][0], header["sfB"][0], header["dimUnits"][0]
    else:
        step, start, axis = header["hsA"], header["hsB"], header["xUnits"]
    time_unit = tidy_unit(_text(axis) or _text(wave.get("dimension_units", b"")))
    unit = tidy_unit(_text(wave.get("data_units", b"")) or _text(header["dataUnits"]))
    signals = []
    for number, column in enumerate(values.reshape(len(values), -1).T, 1):
        sweep, source = scaled_sweep(column, float(start), float(step), time_unit)
        signals.append(Signal(number, _text(header["bname"]), unit, [sweep], rate_source=source))
    return [Series(signals, is_table=True)]


def scaled_sweep(values: Samples, start: float, step: float, unit: str) -> tuple[Sweep, str]:
    """A wave as a sweep, and where its rate came from."""
    dt, seconds = None, SECONDS.get(unit or "s", 0.0)
    if unit or step != 1:  # an unscaled wave counts its points
        dt = simplest_interval(step * seconds)
    source = "the wave's scaling" + ("" if unit else ", taken as seconds")
    return Sweep(len(values), values.__getitem__, dt, start * seconds), source


def _text(characters: Any) -> str:
    return field_text(np.asarray(characters).tobytes())
