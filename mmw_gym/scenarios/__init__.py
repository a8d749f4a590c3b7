"""What makes episodes: the samplers, and the replay of stored links and routes."""

__all__: list[str] = []
