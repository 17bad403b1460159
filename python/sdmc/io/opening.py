"""Opening a file of any format, and turning every failure into one clear error."""

from __future__ import annotations

import logging
import os
import stat
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from sdmc._support.errors import InputError
from sdmc.io.contents import Series
from sdmc.io.detection import detect_format
from sdmc.io.limits import check_bytes


def as_path(path: str | os.PathLike[str]) -> Path:
    try:
        return Path(os.path.expanduser(path))
    except TypeError:
        raise InputError(f"Expected the path of a file, but got {type(path).__name__}.") from None


@contextmanager
def open_file(path: Path) -> Iterator[tuple[str, list[Series]]]:
    """The format's name and the series. Sweeps can be loaded until the context ends."""
    name = "a recording"
    try:
        _check_file(path)
        name, reader = detect_format(path)
        with _quiet_libraries(), ExitStack() as stack:
            found = reader(path)
            if isinstance(found, AbstractContextManager):
                found = stack.enter_context(found)
            if not any(series.signals for series in found):
                raise InputError("It holds no signal: no samples, or only times. Export it again.")
            yield name, found
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error.__cause__
    except FileNotFoundError:
        raise InputError(f"{path}: There is no such file. Check its name and folder.") from None
    except PermissionError:
        raise InputError(f"{path}: Permission to read it was denied.") from None
    except MemoryError:
        raise InputError(f"{path}: It does not fit in memory. Save it in shorter parts.") from None
    except NotImplementedError as error:
        raise InputError(
            f"{path}: This kind of {name} file is not supported ({error}). Export it as text."
        ) from error
    except Exception as error:  # the libraries fail on damaged files with every kind of exception
        raise InputError(
            f"{path}: It cannot be read as {name}, and may be truncated or damaged "
            f"({type(error).__name__}: {str(error)[:300]}). Copy or export it again."
        ) from error


@contextmanager
def _quiet_libraries() -> Iterator[None]:
    """They warn about fields that we do not use, and igor2 logs all of a damaged wave's bytes."""
    with warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("ignore")
        for logger in map(logging.getLogger, ("neo", "igor2", "myokit")):
            silent = logging.NullHandler()
            logger.addHandler(silent)
            stack.callback(logger.removeHandler, silent)
        yield


def _check_file(path: Path) -> None:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise InputError("It is a directory. Name a file in it.")
    if not stat.S_ISREG(status.st_mode):
        raise InputError("It is a pipe or a device. Save the data to a file first.")
    if status.st_size == 0:
        raise InputError("It is empty. Copy or export it again.")
    check_bytes(status.st_size, "Its size is")
