"""What the formats read through neo's raw interface have in common."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sdmc._support.arrays import Floats
from sdmc._support.extras import require
from sdmc.io.contents import Signal, Sweep
from sdmc.io.intervals import simplest_interval
from sdmc.io.units import tidy_unit


def parse_header(path: Path, class_name: str, format_name: str) -> Any:
    rawio = require("neo.rawio", "formats", f"Reading {format_name} files")
    reader = getattr(rawio, class_name)(filename=str(path))
    reader.parse_header()
    return reader


def neo_signals(reader: Any, columns: list[int] | None = None) -> list[Signal]:
    """The signals, where `columns` gives the place of each among the interleaved samples."""
    segments = range(reader.segment_count(0))
    signals = []
    for index, channel in enumerate(reader.header["signal_channels"]):
        column = columns[index] if columns else index
        sweeps = [
            Sweep(
                int(reader.get_signal_size(0, segment, 0)),
                partial(_load, reader, segment, column, channel),
                simplest_interval(1 / channel["sampling_rate"]),
                float(reader.get_signal_t_start(0, segment, 0)),
            )
            for segment in segments
        ]
        name, unit = str(channel["name"]).strip(" \0"), tidy_unit(str(channel["units"]))
        signals.append(Signal(index + 1, name, unit, sweeps))
    return signals


def _load(reader: Any, segment: int, column: int, channel: Any, part: slice) -> Floats:
    if reader.has_buffer_description_api():
        # neo's own loader keeps a file open for every sweep, and so fails on thousands of them.
        stored = reader.get_analogsignal_buffer_description(0, segment, channel["buffer_id"])
        path, offset = stored["file_path"], int(stored["file_offset"])
        raw = np.memmap(path, stored["dtype"], "r", offset, stored["shape"])[part, column]
    else:
        raw = reader.get_analogsignal_chunk(0, segment, None, None, 0, [column])[part, 0]
    samples = np.array(raw, dtype=float)
    samples *= channel["gain"]
    samples += channel["offset"]
    return samples
