"""How each kind of event list begins."""

from __future__ import annotations

import re

from sdmc._support.errors import InputError

REFUSAL = "a list of events, not of samples. Open it with sdmc.read_events"
START = 4096  # bytes or characters in which a mark is looked for

SCN = rb"(?s)(\x99\xff\xff\xff|[gh]\0\0\0)..\0\0"
DWT = re.compile(r'^[ \t"]*Segment:\s*\d+\s+Dwells:', re.MULTILINE | re.IGNORECASE)

_BETWEEN, _NUMBER = r'[,;| \t"]+', r"-?[\d.,]+(e[+-]?\d+)?"
_ROW = rf'[,;| \t"]*(\d+(\.0)?{_BETWEEN}){{3}}(?-i:[ABRST]{{1,3}})({_BETWEEN}{_NUMBER})'
# Clampfit's header; our own; or a row of Clampfit's: trace, search, level, state, then numbers.
# Below other text a row takes more of them, as that text may head a labelled recording.
SHEET = re.compile(
    rf"Event[ _]Start[ _]Time|sweep{_BETWEEN}start_s{_BETWEEN}duration_s"
    rf"|\A{_ROW}{{3}}|^{_ROW}{{5}}",
    re.MULTILINE | re.IGNORECASE,
)


class EventListError(InputError):
    """A file that was opened for its samples holds a list of events."""


def is_event_text(start: str) -> bool:
    return bool(DWT.search(start) or SHEET.search(start))
