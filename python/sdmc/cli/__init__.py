"""The `sdmc` command."""

from sdmc.cli.program import main

__all__ = ["main"]
