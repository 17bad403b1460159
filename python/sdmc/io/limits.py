"""Size limits, checked from headers before the data are loaded."""

from __future__ import annotations

import zipfile
from pathlib import Path

from sdmc._support.errors import InputError

MAX_BYTES = 32 * 10**9
MAX_SAMPLES = 10**9  # 2.8 hours at 100 kHz


def check_bytes(size: int, subject: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{subject} {size / 1e9:.4g} GB, past the limit of {MAX_BYTES / 1e9:g} GB. "
            "Save the recording in shorter parts."
        )


def check_samples(count: float, subject: str, remedy: str = "Save it in shorter parts.") -> None:
    if count > MAX_SAMPLES:
        raise InputError(
            f"{subject} {count:,.0f} samples, past the limit of {MAX_SAMPLES:,}. {remedy}"
        )


def check_lines(path: Path) -> None:
    """Estimate the rows of a text file from its middle, to refuse it before parsing it."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        stream.seek(size // 2)
        sample = stream.read(1 << 20)
    ends = max(sample.count(b"\n"), sample.count(b"\r"))
    check_samples(ends * size / len(sample), "It has about")


def check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), "It would expand to")
