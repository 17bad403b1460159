"""The tree of records in a HEKA bundle: its root, groups, series, sweeps and traces."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sdmc._support.errors import InputError
from sdmc.io.formats.binary import field_text, read_at

_BYTE_ORDERS = {b"eerT": "<", b"Tree": ">"}
_N_LEVELS = 5
_EXPORT = "Open it in Patchmaster, and save it as a bundle or export it as text."


@dataclass(frozen=True)
class Record:
    raw: bytes
    order: str
    children: list[Record]

    def field(self, layout: str, place: int) -> Any:
        """0 for a field that this version's records are too short to have."""
        if place + struct.calcsize(layout) > len(self.raw):
            return 0
        return struct.unpack_from(self.order + layout, self.raw, place)[0]

    def text(self, place: int, size: int) -> str:
        return field_text(self.raw[place : place + size])


def read_tree(path: Path) -> Record:
    if read_at(path, 0, 4) != b"DAT2":
        raise InputError(f"Its sweeps are described in a separate .pul file. {_EXPORT}")
    header = read_at(path, 0, 256)
    items = struct.iter_unpack("<II8s" if header[52] else ">II8s", header[64:])
    parts = {field_text(name): (start, size) for start, size, name in items if size}
    if ".pul" not in parts:
        raise InputError(f"It has no list of sweeps, so it is unfinished or truncated. {_EXPORT}")
    tree = read_at(path, *parts[".pul"])
    order = _BYTE_ORDERS.get(tree[:4])
    if order is None or struct.unpack_from(f"{order}i", tree, 4)[0] != _N_LEVELS:
        raise InputError(f"Its list of sweeps is not in a form that sdmc knows. {_EXPORT}")
    sizes = struct.unpack_from(f"{order}{_N_LEVELS}I", tree, 8)
    return _record(tree, 8 + 4 * _N_LEVELS, sizes, order)[0]


def _record(tree: bytes, place: int, sizes: tuple[int, ...], order: str) -> tuple[Record, int]:
    """The record at `place` with all below it, and the place of the next."""
    record = Record(tree[place : place + sizes[0]], order, [])
    (count,) = struct.unpack_from(f"{order}I", tree, place + sizes[0])
    place += sizes[0] + 4
    for _ in range(count):
        child, place = _record(tree, place, sizes[1:], order)
        record.children.append(child)
    return record, place
