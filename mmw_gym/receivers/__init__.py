"""Receivers, which turn the beams sent into a report."""

__all__: list[str] = []
