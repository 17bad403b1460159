"""The SCN files of DCProgs, through dcio."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from sdmc._support.errors import InputError
from sdmc._support.extras import require
from sdmc.io.events.dwells import Dwells, starts_after

_COUNTS = struct.Struct("<3i")  # the version, where the data start (from 1), and the intervals
_BYTES_EACH = 7  # a duration, an amplitude and the flags


def read_scn(path: Path) -> Dwells:
    notes = _compare_size(path)
    scn = require("dcio.formats.scn", "formats", "Reading SCN files")
    record = scn.read(path)
    durations, amplitudes, flags = record.intervals, record.amplitudes, record.flags
    if not 0 < abs(record.header.calfac2) < np.inf:
        raise InputError("Its amplitudes have no calibration, so openings cannot be told.")
    if dropped := record.header.n_intervals - len(durations):
        notes.append(f"The {dropped} opening(s) after the last shut interval were left out.")
    if len(np.unique(sizes := amplitudes[amplitudes != 0])) > 1:
        notes.append(
            f"Every opening is level 1, though their amplitudes run from {sizes.min():.3g} to "
            f"{sizes.max():.3g} pA."
        )
    unusable = flags & scn.FLAG_UNUSABLE != 0
    new_sweep = (flags & scn.FLAG_SWEEP_FIRST != 0) | np.roll(flags & scn.FLAG_SWEEP_LAST != 0, 1)
    # Neither the length of an unusable interval nor the pause between sweeps is known.
    starts = starts_after(0.0, np.where(unusable | np.roll(new_sweep, -1), np.nan, durations))
    return Dwells(
        durations,
        (amplitudes != 0).astype(float),
        amplitudes,
        starts,
        new_sweep,
        np.arange(1, len(durations) + 1),
        "interval",
        {"are marked as unusable": unusable},
        dt=1 / record.header.srate if record.header.srate > 0 else None,
        notes=tuple(notes),
    )


def _compare_size(path: Path) -> list[str]:
    """The three arrays follow each other, so a wrong count would misplace two of them."""
    with path.open("rb") as stream:
        _, start, count = _COUNTS.unpack(stream.read(_COUNTS.size).ljust(_COUNTS.size, b"\0"))
    room = max(path.stat().st_size - (start - 1), 0) // _BYTES_EACH
    found = f"Its header states {count} intervals, but it has room for {room}."
    if not 0 <= count <= room or start <= _COUNTS.size:
        raise InputError(f"{found} It is truncated or damaged. Copy it again.")
    return [f"{found} Check that it is not damaged."] * (room > count)
