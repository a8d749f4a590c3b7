"""Playing a suite of fixed tasks, and its tables. The suites themselves are in `mmw_agents`."""

__all__: list[str] = []
