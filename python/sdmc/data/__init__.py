"""Recordings, their sweeps, and event lists."""
