"""Printing and progress bars that suit any terminal, pipe or file."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from sdmc._support import progress
from sdmc._support.errors import InputError

_ONE_FILE = "{desc} [{n} passes, {elapsed}]"
_IN_ASCII = str.maketrans(
    {"λ": "lambda", "μ": "mu", "µ": "u", "σ": "sigma", "ω": "omega", "κ": "kappa", "δ": "delta"}
    | {"–": "-", "−": "-", "×": "x", "±": "+-", "≥": ">=", "≤": "<=", "“": '"', "”": '"'}
)


def show(text: str) -> None:
    """Print a result on standard output."""
    try:
        _print(text, sys.stdout)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"The output cannot be written ({error.strerror}).") from error


def show_json(values: object) -> None:
    show(json.dumps(values, allow_nan=False, indent=2))


def say(text: str) -> None:
    """Print a remark on standard error, so that it never mixes with a result."""
    with suppress(OSError):
        _print(text, sys.stderr)


def _print(text: str, stream: TextIO | None) -> None:
    if stream is None:  # the program was started with it closed
        return
    encoding = stream.encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        text = text.translate(_IN_ASCII).encode(encoding, "backslashreplace").decode(encoding)
    print(text, file=stream, flush=True)


@contextmanager
def progress_bar(n_files: int = 1) -> Iterator[Callable[[object], None]]:
    """Show the stage of the work, and yield what to call when a file is done.

    Shows nothing unless standard error is a terminal and tqdm is installed.
    """
    bar = _bar(n_files)
    if bar is None:
        yield lambda _: None
        return

    def listen(stage: str | None) -> None:
        if stage:
            bar.set_description_str(stage)
        bar.update(1 if n_files == 1 else 0)

    with bar, progress.listening(listen):
        yield lambda _: bar.update()


def _bar(n_files: int) -> Any:
    if sys.stderr is None or not sys.stderr.isatty():
        return None
    try:
        from tqdm import tqdm
    except ImportError:
        return None
    if n_files == 1:  # the number of passes that a fit needs is not known beforehand
        return tqdm(None, "Working", leave=False, miniters=0, bar_format=_ONE_FILE)
    return tqdm(leave=False, miniters=0, total=n_files, unit="file")
