"""Pattern tables: the gain of each beam of a device, measured on a grid of directions."""

__all__: list[str] = []
