"""Measured beam sweeps: their readers, their split, the array's orientation, and their replay."""

__all__: list[str] = []
