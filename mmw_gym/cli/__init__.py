"""The command `mmw-gym`: one thin module per command."""

__all__: list[str] = []
