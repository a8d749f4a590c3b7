"""Beam selection and tracking, in which a line of antennas serves a receiver in a plane."""

__all__: list[str] = []
