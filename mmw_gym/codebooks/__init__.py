"""Codebooks: which beams the transmitter can form, and what becomes of any other."""

__all__: list[str] = []
