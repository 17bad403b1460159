"""AxoGraph files, through neo."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sdmc._support.arrays import Floats
from sdmc._support.extras import require
from sdmc.io.contents import Series, Signal, Sweep
from sdmc.io.intervals import simplest_interval
from sdmc.io.units import tidy_unit


def read_axograph(path: Path) -> list[Series]:
    reader = require("neo.rawio", "formats", "Reading AxoGraph files").AxographRawIO(str(path))
    reader.parse_header()
    episodes = range(reader.segment_count(0))
    masked = reader.info.get("masked_episodes", ()) if len(episodes) > 1 else ()
    signals = []
    for index, channel in enumerate(reader.header["signal_channels"]):
        sweeps = [
            Sweep(
                int(reader.get_signal_size(0, episode, 0)),
                partial(_load, reader, episode, index),
                simplest_interval(1 / channel["sampling_rate"]),
                float(reader.get_signal_t_start(0, episode, 0)),
                set_aside="masked" if episode + 1 in masked else "",
            )
            for episode in episodes
        ]
        name, unit = str(channel["name"]).strip(" \0"), tidy_unit(str(channel["units"]))
        signals.append(Signal(index + 1, name, unit, sweeps))
    return [Series(signals)]


def _load(reader: Any, episode: int, index: int, part: slice) -> Floats:
    channel = reader.header["signal_channels"][index]
    raw = reader.get_analogsignal_chunk(0, episode, None, None, 0, [index])[part, 0]
    samples = np.array(raw, dtype=float)
    samples *= channel["gain"]
    samples += channel["offset"]
    return samples
