"""QuB's DWT: for each segment a header, then a class and milliseconds on each line."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sdmc._support.arrays import Floats
from sdmc._support.errors import InputError
from sdmc.io.events import marks
from sdmc.io.events.dwells import Dwells, starts_after
from sdmc.io.text.dialect import Dialect, is_comment

_POINT, _COMMA = Dialect(None), Dialect(None, decimal_comma=True)


@dataclass
class _Segment:
    header: str
    line: int
    rows: list[tuple[int, float, float]] = field(default_factory=list)  # line, class, ms

    def stated(self, name: str) -> list[float]:
        """The numbers after `name`. All but the count of dwells may be missing."""
        found = re.search(rf"{re.escape(name)}:(.*?)(?=[a-z()]+:|$)", self.header, re.IGNORECASE)
        values = [_number(word) for word in found[1].split()] if found else []
        if None in values:
            raise InputError(f"In line {self.line}, {name} is not a plain number. Correct it.")
        return [value for value in values if value is not None]

    def seconds(self, name: str) -> float:
        return next(iter(self.stated(name)), math.nan) / 1e3

    def amplitudes(self, classes: Floats) -> Floats:
        means = dict(enumerate(self.stated("ClassCount")[1::2]))
        return np.array([means.get(level, math.nan) for level in classes.tolist()])


def read_dwt(lines: Iterable[str]) -> Dwells:
    segments = _segments(lines)
    columns = []
    for segment in segments:
        places, classes, milliseconds = np.reshape(segment.rows, (-1, 3)).T
        _check_counts(segment, classes)
        durations = milliseconds / 1e3
        starts = starts_after(segment.seconds("Start(ms)"), durations)
        first = np.arange(len(places)) == 0
        columns.append((durations, classes, segment.amplitudes(classes), starts, first, places))
    durations, classes, amplitudes, starts, first, places = map(
        np.concatenate, zip(*columns, strict=True)
    )
    intervals = {dt if (dt := s.seconds("Sampling(ms)")) > 0 else None for s in segments}
    notes = ["The segments differ in their sampling interval."] * (len(intervals) > 1)
    if empty := [str(segment.line) for segment in segments if not segment.rows]:
        notes.append(f"{len(empty)} segment(s) hold no dwell, the first in line {empty[0]}.")
    return Dwells(
        durations,
        classes,
        amplitudes,
        starts,
        first,
        places.astype(np.int64),
        "line",
        dt=intervals.pop() if len(intervals) == 1 else None,
        notes=tuple(notes),
    )


def _segments(lines: Iterable[str]) -> list[_Segment]:
    segments: list[_Segment] = []
    for number, line in enumerate(lines, 1):
        text = line.strip('\ufeff\x1a" \t\n')  # DOS ends a file with \x1a
        if marks.DWT.match(text):
            segments.append(_Segment(text, number))
        elif text and not is_comment(text):
            values = [_number(word) for word in text.split()]
            if not segments and None in values:
                continue  # a title
            if not segments or len(values) != 2 or values[0] is None or values[1] is None:
                raise InputError(
                    f"Line {number} should hold a class and a duration below a segment's header, "
                    f"but is {text[:60]!r}. Correct it."
                )
            segments[-1].rows.append((number, values[0], values[1]))
    if not segments:
        raise InputError("It has no line that begins a segment. Export it again.")
    return segments


def _number(word: str) -> float | None:
    return (_COMMA if "," in word else _POINT).value(word.strip('"'))


def _check_counts(segment: _Segment, classes: Floats) -> None:
    # Nothing tells where dwells were lost or added, so no gap can stand for them.
    if (stated := segment.stated("Dwells")) != [len(classes)]:
        raise InputError(
            f"The header in line {segment.line} states {f'{stated[0]:.0f}' if stated else 'no'} "
            f"dwells, but {len(classes)} follow it. If the file is truncated, copy it again; if "
            "you edited it, correct the count."
        )
    n_classes = next(iter(segment.stated("ClassCount")), 0)
    if n_classes and (beyond := np.flatnonzero(classes >= n_classes)).size:
        line, level, _ = segment.rows[beyond[0]]
        raise InputError(
            f"Line {line} has class {level:g}, but its header states {n_classes:g} classes, which "
            "count from 0. Correct one of them."
        )
