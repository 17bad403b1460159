"""What the user has said about how to find the levels."""

from __future__ import annotations

from typing import Protocol


class Guidance(Protocol):
    @property
    def artefacts(self) -> str | bool: ...
    @property
    def drift(self) -> str | float: ...
    @property
    def hum(self) -> str | float: ...
