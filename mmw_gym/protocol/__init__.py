"""What a policy sees and does, and the few formulas that scripts plan with."""

__all__: list[str] = []
