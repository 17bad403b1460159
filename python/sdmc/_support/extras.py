"""Imports of optional packages."""

from __future__ import annotations

import importlib
from types import ModuleType

from sdmc._support.errors import MissingExtraError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra brings it. `purpose` reads like "Reading ABF files"."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"{purpose} needs the package {package}. Install it with `pip install {package}`, "
            f'or run `pip install ".[{extra}]"` in the sdmc source folder.'
        ) from error
