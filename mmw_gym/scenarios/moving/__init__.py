"""Scenarios that sample routes: a receiver that moves among walls and screens."""

__all__: list[str] = []
