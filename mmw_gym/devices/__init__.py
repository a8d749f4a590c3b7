"""Base stations and handsets: their panels or measured patterns, and their beams."""

__all__: list[str] = []
