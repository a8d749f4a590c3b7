"""The paper's study, with its figures and a verdict on each of its claims."""

__all__: list[str] = []
