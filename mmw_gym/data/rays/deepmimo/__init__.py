"""DeepMIMO's scenarios."""

__all__: list[str] = []
