"""A fan of steered beams."""

from mmw_gym import Beam


def fan(antennas: int, centre: float, count: int, apart: float) -> list[Beam]:
    """`count` beams of one size, `apart` in u from one another."""
    return [Beam(antennas, centre + (index - (count - 1) / 2) * apart) for index in range(count)]
