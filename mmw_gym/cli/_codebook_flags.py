"""The flags that say how to read a codebook's file."""

from typing import Any

CODEBOOK_FLAGS: dict[str, Any] = {}


def take_codebook_flags(given: dict[str, Any]) -> None:
    """Replace the codebook's path and flags among those given with the loaded codebook."""
