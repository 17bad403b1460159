"""Columns of numbers, before any is known to be time or current."""

from __future__ import annotations

from dataclasses import dataclass, field

from sdmc._support.arrays import Samples


@dataclass(frozen=True)
class Column:
    number: int  # from 1
    values: Samples
    name: str = ""
    unit: str = ""
    fault: str = ""  # names a cell that is not a number
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sheet:
    columns: list[Column]  # of one length
    kind: str = "column"  # what messages call a column
    breaks: tuple[int, ...] = ()  # rows at which a new sweep is announced
    dt: float | None = None  # stated beside the table
    notes: tuple[str, ...] = ()
    # For each column of words such as "channel": the rows where it changes, and the new word.
    tags: dict[str, dict[int, str]] = field(default_factory=dict)
