"""Reads the names and numbers of a scheme, from a mapping or from text such as "C>O=30,O>C=200"."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from sdmc._support.errors import InputError

Numbers = Mapping[str, float] | str

_STATE = r"\w[\w*]*"
_MOVE = re.compile(rf"({_STATE})>({_STATE})")


def tidy(name: object, what: str) -> str:
    """A state's or a move's name, without the spaces that may surround its parts."""
    if not isinstance(name, str):
        raise InputError(f"{what} must be named by text, not by {name!r}.")
    return ">".join(part.strip() for part in name.split(">"))


def names_in(given: Iterable[str] | str, what: str) -> tuple[str, ...]:
    """The distinct names in a list, or in text with commas."""
    if isinstance(given, str):
        given = filter(str.strip, given.split(","))
    if not isinstance(given, Iterable) or isinstance(given, Mapping):
        raise InputError(f'{what} must be a list of names, such as ["C>O"], not {given!r}.')
    return tuple(dict.fromkeys(tidy(name, what) for name in given))


def numbers_in(given: Numbers, what: str, example: str) -> dict[str, object]:
    """The numbers by name, not yet checked."""
    if isinstance(given, str):
        # A mapping that was written out, as JSON or as Python, reads as well.
        entries = filter(str.strip, re.split(r"[,;\n]", re.sub(r"[{}\"']", "", given)))
        pairs = [_entry(entry, what, example) for entry in entries]
    elif isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        raise InputError(f'{what} must be a mapping, or text such as "{example}", not {given!r}.')
    result: dict[str, object] = {}
    for name, value in pairs:
        if (name := tidy(name, what)) in result:
            raise InputError(f"{what} give {name} twice.")
        result[name] = value
    return result


def ends_of(move: str) -> tuple[str, str]:
    match = _MOVE.fullmatch(move)
    if not match:
        raise InputError(
            f'The scheme has a malformed move, {move!r}. Write two states with > between, as "C>O".'
        )
    if match[1] == match[2]:
        raise InputError(f"The move {move} leads from a state to itself.")
    return match[1], match[2]


def _entry(text: str, what: str, example: str) -> tuple[str, float]:
    try:
        name, value = re.split("[=:]", text)
        return name, float(value)
    except ValueError:
        raise InputError(
            f'{what} have a malformed entry, {text.strip()[:40]!r}. Write them as "{example}".'
        ) from None
