"""Making sense of the reports: a map of the power that arrives, and the beams that it favours."""

__all__: list[str] = []
