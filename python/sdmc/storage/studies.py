"""The stored form of a study."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from sdmc.analysis.wording import HEADLINES
from sdmc.storage import codec
from sdmc.study.result import Study


def encode_study(study: Study) -> dict[str, Any]:
    """The fields of `study`. Its groups share its members, which are stored once."""
    groups = {name: replace(group, members=()) for name, group in study.groups.items()}
    return codec.encode_fields(replace(study, groups=groups))


def decode_study(stored: Any) -> Study:
    """Undo `encode_study` on what was `stored`."""
    study: Study = codec.decode_fields(stored, Study)
    groups = {
        name: replace(group, members=tuple(m for m in study.members if m.group == name))
        for name, group in study.groups.items()
    }
    for part in (study, *groups.values()):
        if part.verdict not in HEADLINES:
            raise ValueError(f"{part.verdict!r} is not a verdict")
    if any(not member.coupling.value > 0 for member in study.members if member.coupling):
        raise ValueError("a coupling is not positive")
    return replace(study, groups=groups)
