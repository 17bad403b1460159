"""Results as strict JSON files that every later release can open."""

from sdmc.storage.files import load, save

__all__ = ["load", "save"]
