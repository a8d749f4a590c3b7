"""The output of the Q-D Realization software."""

__all__: list[str] = []
