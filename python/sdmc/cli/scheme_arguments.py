"""A kinetic scheme on the command line."""

from __future__ import annotations

import argparse
import os

from sdmc._support.errors import InputError
from sdmc.models.scheme import Scheme

LONGEST_FILE = 1 << 20  # characters; a longer one is a recording that was named by mistake


def add_scheme(group: argparse._ActionsContainer, required: bool) -> None:
    rates = "each move's rate per second, in quotes, or a file of them"
    group.add_argument("--scheme", required=required, metavar='"C>O=30,O>C=200"', help=rates)
    levels = "shares of a full opening (default: 1 for states named O..., and else 0)"
    group.add_argument("--levels", metavar="S=0.5", help=levels)
    initial = "in which each sweep finds every channel (default: equilibrium)"
    group.add_argument("--initial", metavar="STATE", help=initial)


def scheme_from(arguments: argparse.Namespace) -> Scheme:
    text = arguments.scheme
    if os.path.isfile(text):
        text = _contents(text)
    elif ">" not in text:
        raise InputError(
            f'--scheme {text!r} is neither a file nor moves such as "C>O=30,O>C=200". Put the '
            "moves in quotes, or the shell takes > for itself."
        )
    return Scheme(text, arguments.levels)


def _contents(path: str) -> str:
    try:
        with open(path, encoding="utf-8-sig") as stream:
            text = stream.read(LONGEST_FILE + 1)
    except (OSError, UnicodeError) as error:
        raise InputError(f"The scheme in {path} cannot be read as text ({error}).") from error
    if len(text) > LONGEST_FILE:
        raise InputError(f"{path} is too long to be a scheme.")
    return text
