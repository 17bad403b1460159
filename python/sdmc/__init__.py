"""Inferring cooperativity of ion channels from pooled recordings."""
