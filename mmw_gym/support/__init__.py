"""What faces the user in every layer: errors, settings, files, tables and progress bars."""

__all__: list[str] = []
