"""Arrays, codebooks, paths, Fisher information and bounds."""

__all__: list[str] = []
