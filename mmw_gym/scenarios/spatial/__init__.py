"""Routes in three dimensions, and the handset's turning along them: what beam pairs play."""

__all__: list[str] = []
