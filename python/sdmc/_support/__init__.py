"""Shared ground that knows nothing of channels."""
