"""Predicting the best beam from a few measured ones, in open loop."""

__all__: list[str] = []
