"""Igor binary waves, through igor2. neo wraps it too, but refuses waves scaled in ms."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from sdmc._support.errors import InputError
from sdmc._support.extras import require
from sdmc.io.contents import Series, Signal, Sweep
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

    dt, seconds = None, SECONDS.get(time_unit or "s", 0.0)
    if time_unit or step != 1:  # an unscaled wave counts its points
        dt = simplest_interval(step * seconds)
    columns = values.reshape(len(values), -1).T
    signals = [
        Signal(
            number,
            _text(header["bname"]),
            unit,
            [Sweep(len(column), column.__getitem__, dt, float(start) * seconds)],
            rate_source="the wave's scaling" + ("" if time_unit else ", taken as seconds"),
        )
        for number, column in enumerate(columns, 1)
    ]
    return [Series(signals, is_table=True)]


def _text(characters: Any) -> str:
    raw = np.asarray(characters).tobytes().partition(b"\0")[0]
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")
