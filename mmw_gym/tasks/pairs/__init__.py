"""Beam pairs: both ends have beams, the handset turns, and reports come late."""

__all__: list[str] = []
