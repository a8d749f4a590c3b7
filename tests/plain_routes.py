"""Walls and screens in plain NumPy, as the model states them. It shares no code with the engine."""

import math

import numpy as np

from plain_model import C


def past_screen(start, end, screen, wavelength):
    """The amplitude that a screen (x, y, width) leaves of the leg from `start` to `end`."""
    start, end, centre = np.array(start, float), np.array(end, float), np.array(screen[:2])
    length = math.dist(start, end)
    along = (end - start) / length
    across = np.array([-along[1], along[0]])
    if not 0 < (centre - start) @ along < length:
        return 1.0
    edges = [centre + side * screen[2] / 2 * across for side in (-1, 1)]
    extras = [max(math.dist(start, edge) + math.dist(edge, end) - length, 0) for edge in edges]
    near, far = sorted(
        math.atan(math.pi / 2 * math.sqrt(math.pi * extra / wavelength)) / math.pi
        for extra in extras
    )
    through = abs((centre - start) @ across) <= screen[2] / 2
    return 1 - (far + near if through else far - near)


def wall_paths(radio, rx, walls_y, screens, reflection):
    """The points where the walls reflect, and the gains of the LOS and of those reflections."""
    bounces = [(rx[0] * abs(y) / (abs(y) + abs(y - rx[1])), y) for y in walls_y]
    wavelength, gains = C / radio.carrier_hz, []
    for legs in [[((0, 0), rx)], *([((0, 0), at), (at, rx)] for at in bounces)]:
        length = sum(math.dist(*leg) for leg in legs)
        past = math.prod(past_screen(*leg, s, wavelength) for leg in legs for s in screens)
        free = radio.nominal_range_m / length * np.exp(-2j * np.pi * length / wavelength)
        gains.append(free * past * reflection ** (len(legs) - 1))
    return bounces, np.array(gains)
