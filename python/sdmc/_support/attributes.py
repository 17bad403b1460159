"""What `to_dict()` gives: plain values, whose keys are attributes too."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np


def plain_values(values: dict[str, Any]) -> dict[str, Any]:
    """Ready for strict JSON. A number that is not finite becomes None."""
    return {key: _plain(value) for key, value in values.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return plain_values(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class KeysAsAttributes(ABC):
    """A key that is not an attribute already gives the plain value that `to_dict()` holds."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The findings as plain values."""

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.to_dict()})

    if not TYPE_CHECKING:  # or mypy would accept any misspelt name

        def __getattr__(self, name: str) -> Any:
            # Pickle asks an empty object, and a property that fails lands here too.
            is_ready = vars(self) and not name.startswith("_") and not hasattr(type(self), name)
            if is_ready and name in (values := self.to_dict()):
                return values[name]
            return object.__getattribute__(self, name)
