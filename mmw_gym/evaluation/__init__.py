"""Running policies on common episodes, statistics and result files."""

__all__: list[str] = []
