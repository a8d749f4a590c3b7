"""The paper's study: its figures, and a verdict on each of its claims."""
