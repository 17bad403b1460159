"""What the binary formats have in common: fields of text, and frames of interleaved samples."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sdmc._support.arrays import Floats
from sdmc._support.errors import InputError


def field_text(raw: bytes) -> str:
    """Text that ends at a zero byte, in UTF-8 or else in the code page of Windows."""
    raw = raw.partition(b"\0")[0]
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace").strip()


def check_length(path: Path, promised: int) -> None:
    if (size := path.stat().st_size) < promised:
        raise InputError(f"It is truncated: it has {size:,} of {promised:,} bytes. Copy it again.")


def read_at(path: Path, offset: int, size: int) -> bytes:
    check_length(path, offset + size)
    with path.open("rb") as stream:
        stream.seek(offset)
        return stream.read(size)


@dataclass(frozen=True)
class Frames:
    """A run of frames in a file. Each holds one sample of each of `width` signals."""

    path: Path
    offset: int  # bytes
    dtype: str
    width: int
    count: int

    @classmethod
    def whole(cls, path: Path, offset: int, dtype: str, width: int, n_values: int) -> Frames:
        """A program may stop in the middle of its last frame, which is then left out."""
        size, count = np.dtype(dtype).itemsize * width, n_values // width
        short_by = offset + count * size - path.stat().st_size
        if 0 < short_by < size:
            count -= 1
        check_length(path, offset + count * size)
        return cls(path, offset, dtype, width, count)

    def load(self, column: int, gain: float, shift: float, part: slice) -> Floats:
        if self.count == 0:
            return np.empty(0)
        # Mapped anew each time, since thousands of sweeps cannot all keep the file open.
        raw = np.memmap(self.path, self.dtype, "r", self.offset, (self.count, self.width))
        samples = np.array(raw[part, column], dtype=float)
        samples *= gain
        samples += shift
        return samples
