"""A sample sheet: a table that gives each file's group, and perhaps its patch."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from sdmc._support.errors import InputError
from sdmc.io.formats import xlsx
from sdmc.io.opening import explaining_failures
from sdmc.io.text.decoding import decode_start, open_text

# The first of a column's names that the sheet has is taken.
HEADINGS = {
    "file": ("file", "filename", "recording", "path"),
    "group": ("group", "condition", "treatment"),
    "patch": ("patch", "patchid", "cell"),
    "selection": ("selection",),
}
NO_HEADINGS = (
    'A sample sheet needs a row of headings with "file" and "group", and may have "patch".'
)


@dataclass(frozen=True)
class Sample:
    """One row. `selection` tells apart several results of one file."""

    row: int
    file: str
    group: str
    patch: str = ""
    selection: str = ""


def read_sample_sheet(path: Path) -> list[Sample]:
    """The rows of the CSV file or Excel workbook at `path`. Other columns are passed over."""
    with explaining_failures(path, lambda: "a sample sheet"):
        samples = _samples(path)
        if samples is None:
            raise InputError(NO_HEADINGS)
        if not samples:
            raise InputError("The sample sheet lists no files.")
        for sample in samples:
            if not (sample.file and sample.group):
                lacks = "group" if sample.file else "file"
                raise InputError(f"Row {sample.row} has no {lacks}. Fill it in, or delete the row.")
        return samples


def is_sample_sheet(path: Path) -> bool:
    """Whether the file at `path` has the headings of one."""
    try:
        with explaining_failures(path, lambda: "a sample sheet"):
            return _samples(path) is not None
    except InputError as error:
        if isinstance(error, ImportError):
            raise
        return False


def _samples(path: Path) -> list[Sample] | None:
    with path.open("rb") as stream:
        head = stream.read(1 << 14)
    if head.startswith(b"PK\3\4") and xlsx.is_workbook(path):
        tables = (_parsed(text.split("\n"), "\t") for _, text in xlsx.sheets_as_text(path))
        return next((table for table in tables if table is not None), None)
    start = (decode_start(head) or "").splitlines()
    for delimiter in ",;\t":
        if _parsed(start, delimiter) is not None:  # a recording may be gigabytes long
            with open_text(path) as lines:
                return _parsed(list(lines), delimiter)
    return None


def _parsed(lines: list[str], delimiter: str) -> list[Sample] | None:
    """The rows below the headings, or None if there are no headings."""
    columns: dict[str, int] = {}
    samples = []
    for number, cells in enumerate(csv.reader(lines, delimiter=delimiter), 1):
        if not columns:
            columns = _columns(cells)
            continue
        values = {name: cells[i].strip() if i < len(cells) else "" for name, i in columns.items()}
        if any(values.values()):
            samples.append(Sample(number, **values))
    return samples if columns else None


def _columns(cells: list[str]) -> dict[str, int]:
    names = [re.sub(r"[\W_]", "", cell).lower() for cell in cells]
    found = {
        column: names.index(present[0])
        for column, spellings in HEADINGS.items()
        if (present := [spelling for spelling in spellings if spelling in names])
    }
    return found if {"file", "group"} <= set(found) else {}
