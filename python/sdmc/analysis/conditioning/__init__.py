"""Finds the levels of a real recording, and removes what the rig has added to them."""
