"""Imports a package's names when they are first used, since SciPy takes a second to load."""

from __future__ import annotations

import ast
import os
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec


def names_from_stub(
    package: str, init_file: str
) -> tuple[Callable[[str], object], Callable[[], list[str]], list[str]]:
    """The package's `__getattr__`, `__dir__` and `__all__`, from the imports in `__init__.pyi`.

    Type checkers read the same file, so they cannot disagree with what runs.
    """
    with open(os.path.join(os.path.dirname(init_file), "__init__.pyi"), "rb") as stub:
        statements = ast.parse(stub.read()).body
    homes = {
        alias.name: str(statement.module)
        for statement in statements
        if isinstance(statement, ast.ImportFrom)
        for alias in statement.names
    }
    namespace = vars(sys.modules[package])

    def get(name: str) -> object:
        if homes.get(name, package) != package:
            return namespace.setdefault(name, getattr(import_module(homes[name]), name))
        if name.isidentifier() and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return get, lambda: sorted({*namespace, *homes}), sorted(homes)
