"""Recordings and their sweeps."""
