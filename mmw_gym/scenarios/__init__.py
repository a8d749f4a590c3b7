"""Where links come from: the samplers, and the readers of ray-traced channels."""

__all__: list[str] = []
