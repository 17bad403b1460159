"""Channels with sub-conductance levels: the κ-state SDMC."""
