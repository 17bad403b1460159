"""NumPy's .npy and .npz files. Arrays of objects are pickles, and are never loaded."""

from __future__ import annotations

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from sdmc._support.arrays import Samples
from sdmc._support.errors import InputError
from sdmc.io.contents import Series
from sdmc.io.limits import check_archive, check_samples
from sdmc.io.tables.variables import variable_series

_PICKLED = (
    "It holds Python objects, which are never unpickled. Save plain arrays of numbers; "
    "for sweeps of different lengths, numpy.savez(file, sweep_1=..., sweep_2=...)."
)


def read_npy(path: Path, is_mapped: bool = True) -> list[Series]:
    with path.open("rb") as stream:
        if _count_values(stream, path.stat().st_size) is None:
            raise InputError(_PICKLED)
    array = np.load(path, mmap_mode="r" if is_mapped else None, allow_pickle=False)
    return variable_series(_fields("", array), "column")


def read_npz(path: Path) -> list[Series]:
    check_archive(path)
    variables: dict[str, Samples] = {}
    with zipfile.ZipFile(path) as archive:
        counts = {}
        for member in archive.infolist():
            with archive.open(member) as stream:
                counts[member.filename] = _count_values(stream, member.file_size)
        check_samples(sum(count or 0 for count in counts.values()), "It would expand to")
        if None in counts.values():
            raise InputError(_PICKLED)
        for name in counts:
            with archive.open(name) as stream:
                array = np.lib.format.read_array(stream, allow_pickle=False)
            variables |= _fields(name.removesuffix(".npy"), array)
    return variable_series(variables)


def _count_values(stream: IO[bytes], size: int) -> int | None:
    """The number of values that the header promises, or None if they are pickled."""
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        return None
    count = math.prod(shape)
    if stream.tell() + count * dtype.itemsize > size:
        raise InputError(f"It is truncated: its header promises {count:,} values. Copy it again.")
    return count


def _fields(name: str, array: Samples) -> dict[str, Samples]:
    if array.dtype.names:
        return {f"{name}.{field}": array[field] for field in array.dtype.names}
    return {name: array}
