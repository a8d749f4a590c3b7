"""Ray-traced channels: links and routes in three dimensions, from any tracer."""

__all__: list[str] = []
