"""Measured beam sweeps: their readers, their split and the array's orientation."""

__all__: list[str] = []
