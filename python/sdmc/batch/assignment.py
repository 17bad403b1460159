"""Which group and which patch each result belongs to."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from sdmc._support.errors import InputError
from sdmc.batch.gathering import Found
from sdmc.io.sample_sheet import Sample
from sdmc.study.member import Member


def labelled(found: Found, **labels: str) -> Found:
    """`found`, with these `labels` of its member changed."""
    return replace(found, member=replace(found.member, **labels))  # type: ignore[arg-type]


def by_sheet(found: Sequence[Found], samples: Sequence[Sample], sheet: Path) -> list[Found]:
    """The `found` results in the order of the `samples`, which are the rows of `sheet`.

    A row without a result, and a result without a row, are left out.
    """
    rows: dict[int, Sample] = {}
    assigned = []
    for sample in samples:
        place = _place_of(sample, found, sheet)
        if place is None:
            cause = f"No result was given for row {sample.row} of the sample sheet."
            assigned.append(Found(Member(sample.file, sample.group, sample.patch, cause)))
            continue
        if place in rows:
            raise InputError(
                f"{sheet}: Rows {rows[place].row} and {sample.row} name the same result, "
                f"{found[place].member.name}. Delete one."
            )
        rows[place] = sample
        assigned.append(labelled(found[place], group=sample.group, patch=sample.patch))
    if not rows:
        names = ", ".join(entry.member.name for entry in found[:3])
        raise InputError(f"{sheet}: None of its files is among the results, such as {names}.")
    unlisted = (entry for place, entry in enumerate(found) if place not in rows)
    return assigned + [_unused(entry, "It is not in the sample sheet.") for entry in unlisted]


def _place_of(sample: Sample, found: Sequence[Found], sheet: Path) -> int | None:
    places = [
        place
        for place, entry in enumerate(found)
        if _names(sample.file, entry.member, sheet) and sample.selection in ("", entry.selection)
    ]
    if len(places) < 2:
        return places[0] if places else None
    # With no selection, a row means the analysis of the whole file.
    if len({found[place].member.source for place in places}) == 1 and not sample.selection:
        whole = [place for place in places if not found[place].selection]
        if len(whole) == 1:
            return whole[0]
    listed = "; ".join(
        f"{entry.member.source or entry.member.stored} {entry.selection}".strip()
        for entry in (found[place] for place in places)
    )
    raise InputError(
        f"{sheet}: Row {sample.row} fits {len(places)} results ({listed}). Add the file's folder, "
        'name the stored result, or add the column "selection" as summary.csv has it.'
    )


def _names(text: str, member: Member, sheet: Path) -> bool:
    """Whether `text` is the end of the path of the recording or its result, suffix or not."""
    wanted = _parts(text)
    whole = _parts(os.path.abspath(sheet.parent.joinpath(*wanted)))
    for parts in map(_parts, filter(None, (member.source, member.stored))):
        bare = (*parts[:-1], PurePosixPath(parts[-1]).stem)
        if parts == whole or wanted in (parts[-len(wanted) :], bare[-len(wanted) :]):
            return True
    return False


def _parts(path: str) -> tuple[str, ...]:
    """The same for a path that was written on Windows."""
    return PurePosixPath(path.replace("\\", "/")).parts or (path,)


def _unused(found: Found, cause: str) -> Found:
    """It enters neither the coupling nor the other means."""
    member = replace(found.member, left_out=cause, npo=None)
    return replace(found, member=member)


def settled(found: Sequence[Found]) -> list[Member]:
    """The members of `found`, each once and under its own name, with one patch to a recording."""
    seen: dict[object, str] = {}
    members = []
    for entry in _told_apart(_one_patch_each(found)):
        member = entry.member
        numbers = (member.coupling, member.amplitude, member.npo, member.duration)
        if member.npo is not None and numbers in seen:
            member = _unused(entry, f"It is the same result as {seen[numbers]}.").member
        seen.setdefault(numbers, member.name)
        members.append(member)
    return members


def _one_patch_each(found: Sequence[Found]) -> list[Found]:
    """Windows and conditions of one recording are not replicates, unless the user says so."""
    keys = [(entry.member.checksum, entry.signal) for entry in found]
    used = Counter(key for key, entry in zip(keys, found, strict=True) if entry.member.npo)
    labels: dict[tuple[str, str], str] = {}
    for key, entry in zip(keys, found, strict=True):
        if key[0] and entry.member.patch:
            labels.setdefault(key, entry.member.patch)
    for key, entry in zip(keys, found, strict=True):
        if key[0] and used[key] > 1 and key not in labels:
            name = entry.member.name
            labels[key] = f"{name} ({len(labels) + 1})" if name in labels.values() else name
    return [
        labelled(entry, patch=entry.member.patch or labels.get(key, ""))
        for key, entry in zip(keys, found, strict=True)
    ]


def _told_apart(found: Sequence[Found]) -> list[Found]:
    """Where names repeat, each gains its selection, or else its folder, or else a number."""
    names = [entry.member.name for entry in found]
    for lengthened in (_with_selection, _with_folder):
        longer = list(map(lengthened, names, found))
        meanings = Counter(name for name, _ in set(zip(names, longer, strict=True)))
        names = [new if meanings[old] > 1 else old for old, new in zip(names, longer, strict=True)]
    numbers = [names[: place + 1].count(name) for place, name in enumerate(names)]
    return [
        labelled(entry, name=f"{name} ({number})" if number > 1 else name)
        for entry, name, number in zip(found, names, numbers, strict=True)
    ]


def _with_selection(name: str, found: Found) -> str:
    return f"{name} {found.selection}".strip()


def _with_folder(name: str, found: Found) -> str:
    return "/".join([*_parts(found.member.source)[-2:-1], name])
