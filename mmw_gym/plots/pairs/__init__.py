"""Pictures of beam pairs: the site from above, the table of pairs, and the SNR so far."""

__all__: list[str] = []
