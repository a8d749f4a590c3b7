"""The spaces through which each ID of beam pairs shows a route."""

__all__: list[str] = []
