"""A series of numbers as compact text, which `series.js` unpacks."""

from __future__ import annotations

import base64
import math
import zlib
from typing import Any

import numpy as np

from sdmc._support.arrays import Floats

MISSING = -(2**31)  # the code of NaN
LARGEST_CODE = 2**30
LEAST_STEPS = 2000  # across the bulk of a signal: finer than a screen, and than its noise
PREVIEW = 100_000  # values that are enough to find that bulk


def quantum_for(values: Floats) -> float:
    """The power of ten to round to. A spike does not coarsen it."""
    known = values[np.isfinite(values)]
    if len(known) == 0:
        return 1.0
    low, high = np.quantile(known[:: 1 + len(known) // PREVIEW], [1e-3, 1 - 1e-3])
    largest = float(np.abs(known).max())
    span = float(high - low) or float(np.ptp(known)) or largest or 1.0
    return 10.0 ** math.floor(math.log10(max(span / LEAST_STEPS, 10 * largest / LARGEST_CODE)))


def pack(values: Floats, quantum: float) -> dict[str, Any]:
    """Whole multiples of `quantum`, as differences, with like bytes together to deflate well."""
    steps = np.rint(values / quantum).clip(-LARGEST_CODE, LARGEST_CODE)
    codes = np.where(np.isfinite(values), steps, MISSING).astype(np.int32)
    changes = np.diff(codes, prepend=np.int32(0))  # wraps round, as the script's sums do
    folded = ((changes << 1) ^ (changes >> 31)).astype("<i4")  # small of either sign stays small
    planes = folded.view(np.uint8).reshape(-1, 4).T.tobytes()
    deflating = zlib.compressobj(strategy=zlib.Z_RLE)  # noise has no repeats to search for
    packed = deflating.compress(planes) + deflating.flush()
    return {"quantum": quantum, "bytes": base64.b64encode(packed).decode()}
