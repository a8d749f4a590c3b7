"""Our channel table, as text or as arrays, and MATLAB's table of rays."""

__all__: list[str] = []
