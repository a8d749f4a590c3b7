"""The receiver that feeds back a few rounded powers, as a handset does."""

__all__: list[str] = []
