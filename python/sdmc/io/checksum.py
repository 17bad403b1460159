"""The SHA-256 by which a recording is recognised."""

from __future__ import annotations

import hashlib
from pathlib import Path

from sdmc.io.formats import elements


def checksum_of(path: Path) -> str:
    """Of the file, followed by the parts that hold its samples if it is only a header."""
    parts = elements.parts_of(path).values() if elements.is_header(path) else ()
    digest = hashlib.sha256()
    for file in (path, *parts):
        with file.open("rb") as stream:
            while block := stream.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()
