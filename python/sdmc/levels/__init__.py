"""Finds the current levels, which give every fit its start."""
