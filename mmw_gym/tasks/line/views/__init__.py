"""The spaces through which each ID of selection and tracking shows an episode."""

__all__: list[str] = []
