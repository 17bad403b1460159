"""WinEDR and WinWCP files, through neo."""

from __future__ import annotations

import re
import struct
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sdmc._support.arrays import Samples
from sdmc._support.errors import InputError
from sdmc.io.contents import Series, Signal, Sweep
from sdmc.io.formats.neo_files import neo_signals, parse_header
from sdmc.io.intervals import simplest_interval

_SECTOR_BYTES = 512
_WCP_HEADER_BYTES = 1024  # of the file and of each record, in the only layout that neo reads
_RECORD = struct.Struct("<16xff8f")  # time, sampling interval, and each channel's input range


def read_edr(path: Path) -> list[Series]:
    sizes = _header_sizes(path)
    # WinEDR may stop in the middle of its last frame, which is then not read.
    _check_length(path, sizes["NBH"] + 2 * (sizes["NP"] - sizes["NP"] % sizes["NC"]))
    return [Series(_signals(parse_header(path, "WinEdrRawIO", "WinEDR")))]


def read_wcp(path: Path) -> list[Series]:
    sizes = _header_sizes(path)
    if sizes["NBA"] * _SECTOR_BYTES != _WCP_HEADER_BYTES:
        raise NotImplementedError("its record headers are not 1024 bytes long")
    record_bytes = _WCP_HEADER_BYTES + sizes["NBD"] * _SECTOR_BYTES
    _check_length(path, _WCP_HEADER_BYTES + sizes["NR"] * record_bytes)
    signals = _signals(parse_header(path, "WinWcpRawIO", "WinWCP"))
    records = []
    with path.open("rb") as stream:
        for index in range(sizes["NR"]):
            stream.seek(_WCP_HEADER_BYTES + index * record_bytes)
            records.append(_RECORD.unpack(stream.read(_RECORD.size)))
    return [Series([_with_own_settings(signal, records) for signal in signals])]


def _signals(reader: Any) -> list[Signal]:
    # neo keeps each channel's place among the samples as its id, but reads them in plain order.
    places = [int(place) for place in reader.header["signal_channels"]["id"]]
    return neo_signals(reader, places if sorted(places) == list(range(len(places))) else None)


def _with_own_settings(signal: Signal, records: list[tuple[float, ...]]) -> Signal:
    """neo gives all records the median interval and the last record's input range."""
    sweeps = []
    for sweep, (start, dt, *ranges) in zip(signal.sweeps, records, strict=True):
        scale = ranges[signal.number - 1] / records[-1][1 + signal.number]
        load = partial(_load_scaled, sweep, scale)
        sweeps.append(Sweep(sweep.n_samples, load, simplest_interval(dt, 1e-6), start))
    return replace(signal, sweeps=sweeps)


def _load_scaled(sweep: Sweep, scale: float, part: slice) -> Samples:
    return sweep.load(part) * scale


def _header_sizes(path: Path) -> dict[str, int]:
    with path.open("rb") as stream:
        fields = re.findall(r"\n(N[A-Z]+)= *(\d+)", stream.read(2048).decode("latin-1"))
    return {key: int(value) for key, value in fields}


def _check_length(path: Path, promised: int) -> None:
    if (size := path.stat().st_size) < promised:
        raise InputError(f"It is truncated: it has {size:,} of {promised:,} bytes. Copy it again.")
