"""Axon Binary Files, versions 1 and 2, through neo."""

from __future__ import annotations

import struct
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sdmc._support.arrays import Samples
from sdmc._support.errors import InputError
from sdmc.io.contents import Series, Sweep, plausible_cutoff
from sdmc.io.formats.neo_files import neo_signals, parse_header

_GAP_FREE = 3
_BLOCK_BYTES = 512
# Places in the version 1 header of fields that neo does not parse.
_START_TO_START = 178
_TELEGRAPH_FILTER = 4640
_LONG_HEADER_BYTES = 6144


def read_abf(path: Path) -> list[Series]:
    reader = parse_header(path, "AxonRawIO", "ABF")
    header = reader._axon_info  # neo documents this attribute as the way to the full header
    if header["fFileVersionNumber"] < 2:
        return [_read_version_1(path, reader, header)]
    cutoffs = [
        plausible_cutoff(adc["fTelegraphFilter"]) if adc["nTelegraphEnable"] else None
        for adc in header["listADCInfo"]
    ]
    return [_series(reader, cutoffs, header["sections"]["DataSection"]["llNumEntries"])]


def _read_version_1(path: Path, reader: Any, header: dict[str, Any]) -> Series:
    with path.open("rb") as stream:
        raw = stream.read(_LONG_HEADER_BYTES)
    channels = reader.header["signal_channels"]
    inputs = [int(number) for number in channels["id"]]
    cutoffs: list[float | None] = [None] * len(inputs)
    for index, adc in enumerate(inputs):
        if header["nTelegraphEnable"][adc] != 1:
            continue
        if header["lDataSectionPtr"] * _BLOCK_BYTES >= _LONG_HEADER_BYTES:
            cutoffs[index] = plausible_cutoff(
                struct.unpack_from("<16f", raw, _TELEGRAPH_FILTER)[adc]
            )
        elif header["nDataFormat"] == 0:
            # A short header has no telegraph: neo took samples for its flag and its gain.
            gain = float(header["fADCRange"]) / header["lADCResolution"]
            for stage in ("fInstrumentScaleFactor", "fSignalGain", "fADCProgrammableGain"):
                gain /= float(header[stage][adc])
            channels["gain"][index] = gain

    series = _series(reader, cutoffs, header["lActualAcqLength"])
    count = header["lActualEpisodes"]
    if header["nOperationMode"] == _GAP_FREE or reader.segment_count(0) > 1 or count <= 1:
        return series
    # Without a table of sweep positions, neo returns all sweeps as one.
    length = header["lNumSamplesPerEpisode"] // len(inputs)
    if count * length != series.signals[0].sweeps[0].n_samples:
        raise InputError("Its header gives sweeps that do not add up to its data. Export it again.")
    (period,) = struct.unpack_from("<f", raw, _START_TO_START)
    period = period if 0 < period < 1e6 else 0.0
    return Series([replace(s, sweeps=_split(s.sweeps[0], length, period)) for s in series.signals])


def _series(reader: Any, cutoffs: list[float | None], n_values: int) -> Series:
    signals = [
        replace(signal, sweeps=[replace(sweep, filter_cutoff=cutoff) for sweep in signal.sweeps])
        for signal, cutoff in zip(neo_signals(reader), cutoffs, strict=True)
    ]
    n_found = sum(sweep.n_samples for signal in signals for sweep in signal.sweeps)
    if abs(n_found - n_values) >= len(signals):
        raise InputError(
            f"Its sweeps cover {n_found} of its {n_values} values, so their limits cannot be "
            "trusted. Export it as ATF."
        )
    return Series(signals)


def _split(joined: Sweep, length: int, period: float) -> list[Sweep]:
    return [
        replace(
            joined, n_samples=length, load=partial(_load, joined, first, length), start=n * period
        )
        for n, first in enumerate(range(0, joined.n_samples, length))
    ]


def _load(joined: Sweep, first: int, length: int, part: slice) -> Samples:
    return joined.load(slice(first + part.start, first + min(part.stop, length)))
