"""The scenarios of DeepSense 6G."""

__all__: list[str] = []
