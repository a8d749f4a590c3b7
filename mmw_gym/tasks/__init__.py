"""The kinds of task, each with its engine and its views, and what they share."""

__all__: list[str] = []
