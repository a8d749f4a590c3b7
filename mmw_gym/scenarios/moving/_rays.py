"""The line of sight and the walls' reflections, and what the screens leave of them."""

import math

import numpy as np

from mmw_gym.numerics._elementary import cispi, power, scaled
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.physics._blockage import screen_amplitude
from mmw_gym.physics._grid import Grid
from mmw_gym.physics._paths import DIRECT, SCATTERED, distance_m, facing, set_arrival
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S
from mmw_gym.physics._snr import best_snr, climb

MOST_PATHS = 3
_APART = 8.0  # Nt sin(pi d du / lambda) between two paths whose lobes stand clear of each other
_RIVAL = 0.85  # a path under this share of the strongest's power cannot hold the best beam then


@jitable
def lay_paths(place_m: complex, room_y_m: np.ndarray, paths: np.ndarray) -> int:
    """Set the length and the AOD of the LOS and of each reflection, and return how many there are.

    A reflection is the straight way to the receiver's mirror image. Its point on the wall is
    the path's scatterer.
    """
    _aim(paths[0], place_m.real, place_m.imag)
    paths[0].kind, count = DIRECT, 1
    for wall_y_m in room_y_m:
        if math.isfinite(wall_y_m):
            path, image_y_m = paths[count], 2 * wall_y_m - place_m.imag
            _aim(path, place_m.real, image_y_m)
            path.kind = SCATTERED
            path.scatterer_x_m, path.scatterer_y_m = place_m.real * wall_y_m / image_y_m, wall_y_m
            count += 1
    return count


@inlined
def _aim(path: Record, x_m: float, y_m: float) -> None:
    path.length_m = distance_m(x_m, y_m)
    path.u_tx, path.cos_tx = y_m / path.length_m, x_m / path.length_m


@jitable
def path_amplitude(radio: Record, reflection: float, path: Record, screens: np.ndarray) -> float:
    """|gain| of a path that `lay_paths` has laid."""
    wavelength_m = SPEED_OF_LIGHT_M_S / radio.carrier_hz
    free_space = radio.nominal_range_m / path.length_m
    departure = complex(path.cos_tx, path.u_tx)
    if path.kind == DIRECT:
        return free_space * _past_screens(0j, departure, path.length_m, screens, wavelength_m)
    first_m = path.scatterer_y_m / path.u_tx
    bounce, second_m = complex(path.scatterer_x_m, path.scatterer_y_m), path.length_m - first_m
    first = _past_screens(0j, departure, first_m, screens, wavelength_m)
    second = _past_screens(bounce, departure.conjugate(), second_m, screens, wavelength_m)
    return reflection * free_space * first * second


@jitable
def _past_screens(
    start_m: complex, along: complex, length_m: float, screens: np.ndarray, wavelength_m: float
) -> float:
    amplitude = 1.0
    for screen in screens:
        seen = (screen.place_m - start_m) * along.conjugate()
        before_m, after_m = seen.real, length_m - seen.real
        amplitude *= screen_amplitude(screen.width_m, seen.imag, before_m, after_m, wavelength_m)
    return amplitude


@jitable
def finish_paths(radio: Record, link: Record, amplitudes: np.ndarray, paths: np.ndarray) -> None:
    """Give each laid path its AOA and its complex gain."""
    boresight = facing(link.orientation_rad)
    for index in range(link.paths):
        path = paths[index]
        source = complex(-path.cos_tx, -path.u_tx if path.kind == DIRECT else path.u_tx)
        set_arrival(path, source, boresight)
        phasor = cispi(-2 * radio.carrier_hz * path.length_m / SPEED_OF_LIGHT_M_S)
        path.gain = scaled(phasor, amplitudes[index])


@jitable
def best_snr_of_rays(radio: Record, grid: Grid, paths: np.ndarray, workspace: np.ndarray) -> float:
    """`best_snr` of up to three paths, without its scan if they are far apart, as most are.

    Any direction is then over half that far from two of the paths, and each of those gives it
    under 1/16 of its power. So the best beam is at the top of a strong path's lobe.
    """
    strongest = 0.0
    for index in range(len(paths)):
        strongest = max(strongest, power(paths[index].gain))
        for other in paths[:index]:
            apart = cispi(radio.spacing_wavelengths * (paths[index].u_tx - other.u_tx)).imag
            if radio.tx_antennas * abs(apart) < _APART:
                return best_snr(radio, grid, paths, workspace)
    best = strongest
    for path in paths:
        if len(paths) > 1 and power(path.gain) >= _RIVAL * strongest:
            best = max(best, climb(radio, paths, path.u_tx))
    return best
