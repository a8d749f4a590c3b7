"""Ray-traced channels: a reader for each format, and the projection into the model's plane."""

__all__: list[str] = []
