"""The receiver that finds the paths itself, in sampled signals."""

__all__: list[str] = []
