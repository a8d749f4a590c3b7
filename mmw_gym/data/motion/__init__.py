"""Recordings of how a real handset turns."""

__all__: list[str] = []
