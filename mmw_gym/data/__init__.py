"""Reading users' files, and the bundled ones. Nothing here makes an episode."""

__all__: list[str] = []
