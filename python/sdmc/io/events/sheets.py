"""Tables with a row for each event: Clampfit's single-channel search, and our own export."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from unicodedata import normalize

import numpy as np

from sdmc._support.arrays import Booleans, Floats
from sdmc._support.errors import InputError
from sdmc.io.events import marks
from sdmc.io.events.dwells import NO_DWELL, Dwells
from sdmc.io.text.dialect import Dialect, detect_dialect, is_comment

_HEADINGS = {
    "sweep": "trace|sweep",
    "search": "search",
    "level": "level|open count",
    "state": "state",
    "start": "event start time|start",
    "end": "event end time",
    "amplitude": "amplitude|mean current",
    "duration": "dwell time|duration",
}
_TIMES = ("start", "end", "duration")
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6}  # NFKC makes the micro sign a mu
_SINGLE_PRECISION = 3e-7  # Clampfit's times
_TWELVE_DIGITS = 2e-11  # ours


@dataclass(frozen=True)
class _Column:
    index: int
    scale: float = 1.0


_CLAMPFIT = {
    **{name: _Column(index) for index, name in enumerate(("sweep", "search", "level", "state"))},
    "start": _Column(4, 1e-3),
    "end": _Column(5, 1e-3),
    "amplitude": _Column(6),
    "duration": _Column(8, 1e-3),
}


@dataclass(frozen=True)
class _Sheet:
    rows: dict[int, list[str]]  # by the number of the line
    columns: dict[str, _Column]
    dialect: Dialect

    def cells(self, name: str) -> list[str]:
        column = self.columns.get(name)
        return [row[column.index] if column else "" for row in self.rows.values()]

    def numbers(self, name: str) -> Floats:
        values = []
        for line, cell in zip(self.rows, self.cells(name), strict=True):
            value = self.dialect.value(cell)
            if value is None and name != "amplitude":  # Clampfit has words for "not measured"
                raise InputError(
                    f"In line {line}, the {name} is {cell[:40]!r}, which is not a plain number. "
                    "Correct or delete that line."
                )
            values.append(value if value is not None and math.isfinite(value) else math.nan)
        return np.asarray(np.multiply(values, self.columns.get(name, _Column(0)).scale))

    def changes(self, name: str) -> Booleans:
        cells = np.array(self.cells(name))
        return np.asarray(cells != np.roll(cells, 1))


def read_sheet(lines: list[str], delimiter: str | None = None) -> Dwells:
    if not any(re.search(r"\d", line) for line in lines):  # so no separator could be told
        raise InputError(NO_DWELL)
    sheet = _parse(lines, detect_dialect(lines[-200:], delimiter))
    starts, ends, durations = map(sheet.numbers, _TIMES)
    notes = []
    if sheet.columns is _CLAMPFIT:
        _check_order(ends - starts, durations)
        notes.append(
            "It has no header, and was read in Clampfit's order: column 3 is the level, and "
            "column 9 the duration in ms."
        )
    if "duration" not in sheet.columns:
        durations = ends - starts
    if "end" not in sheet.columns:
        ends = starts + durations
    is_ours = not {"end", "state"} & set(sheet.columns)
    slack = np.abs(starts) * (_TWELVE_DIGITS if is_ours else _SINGLE_PRECISION)
    new_sweep = sheet.changes("sweep") | sheet.changes("search")
    apart = ~new_sweep & (np.abs(starts - np.roll(ends, 1)) > slack)
    apart[:1] = False
    dwells = Dwells(
        durations,
        sheet.numbers("level"),
        sheet.numbers("amplitude"),
        starts,
        new_sweep | apart,
        np.array(list(sheet.rows)),
        "line",
        {"are suppressed or not accepted": ~np.array(list(map(_is_kept, sheet.cells("state"))))},
    )
    if apart.any():
        notes.append(
            f"{apart.sum()} dwell(s) do not start where the one before ends, and begin a new "
            f"segment: {dwells.where(apart)}."
        )
    return replace(dwells, notes=tuple(notes))


def _is_kept(state: str) -> bool:
    """Accepted (A), whether or not it is brief (B) or tagged (T)."""
    return set(state.upper()) <= set("ABT ")


def _parse(lines: list[str], dialect: Dialect) -> _Sheet:
    columns, rows, header = None, {}, None
    for number, line in enumerate(lines, 1):
        cells = dialect.split(line.strip("\ufeff\x1a\n"))
        if columns is None:
            if not marks.SHEET.search(line):
                continue  # a title, or the records of an ATF file
            if any(map(dialect.is_number, cells)):
                columns = _CLAMPFIT
                _check_above(lines[: number - 1], dialect)
            else:
                columns, header = _columns(cells), cells
        if not any(cells) or cells == header or is_comment(line):
            continue
        if len(cells) <= (last := max(column.index for column in columns.values())):
            raise InputError(
                f"Line {number} has {len(cells)} column(s), where an event needs {last + 1}. "
                "Delete it if it is no event, or else export the whole sheet again."
            )
        rows[number] = cells
    if columns is None or not rows:
        raise InputError(NO_DWELL)
    return _Sheet(rows, columns, dialect)


def _check_above(lines: list[str], dialect: Dialect) -> None:
    """An event that lacks its state must not pass for a title."""
    for number, line in enumerate(lines, 1):
        if sum(map(dialect.is_number, dialect.split(line))) > len(_TIMES):
            raise InputError(f"Line {number} is not laid out like the events below it. Correct it.")


def _columns(header: list[str]) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    for index, cell in enumerate(header):
        words = " ".join(re.split(r"[\s_()\[\]#]+", normalize("NFKC", cell).lower())).strip()
        for name, heading in _HEADINGS.items():
            if found := re.fullmatch(rf"(?:{heading})(?: (.{{1,3}}))?", words):
                if name in _TIMES and found[1] not in _SECONDS:
                    raise InputError(f"The heading {cell!r} needs a unit: (s), (ms) or (µs).")
                if name in columns:
                    raise InputError(f"Two columns hold the {name}. Delete one of them.")
                columns[name] = _Column(index, _SECONDS[found[1]] if name in _TIMES else 1.0)
    if "level" not in columns or not ("duration" in columns or {"start", "end"} <= set(columns)):
        raise InputError(
            "It lacks the column Level or Dwell Time. Of Clampfit's searches, only the "
            "single-channel search gives a list of dwells."
        )
    return columns


def _check_order(spans: Floats, durations: Floats) -> None:
    """Only the agreement of its times shows that a sheet without a header has all its columns."""
    known = np.isfinite(spans) & (durations > 0)
    if known.any() and np.median(np.abs(spans - durations)[known] / durations[known]) > 0.5:
        raise InputError(
            "It has no header, and column 9 is not the time from column 5 to column 6, as it is in "
            "Clampfit's order. Export it with the header."
        )
