"""A beam's response a(u)^H f in one direction, with its derivatives, in double precision."""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import POWERS_OF_J, cispi, scaled
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.physics._beams import (
    two_bit_antennas,
    two_bit_direction,
    two_bit_index,
    two_bit_quarter_turns,
    wrap_direction,
)

BEAM = np.dtype(
    [
        ("antennas", np.int64),
        ("pattern", np.int64),  # STEERED, WEIGHTED, or the number m of a two-bit beam
        ("direction", np.float64),
        ("step", np.complex128),  # the phasors of a `Look` toward `direction`
        ("edge", np.complex128),
        ("row", np.int32),  # of a listed codebook, or of the radio's table of weights; or NO_ROW
        ("asked_antennas", np.int32),  # where a listed codebook replaced the beam; else 0
    ],
    align=True,
)
STEERED, WEIGHTED = -1, -2
NO_ROW = -1

# The columns of an order for a beam
ANTENNAS, DIRECTION, TWO_BIT, ROW = range(4)
ORDER_COLUMNS = 4

Derivatives = tuple[complex, complex, complex]


class Look(NamedTuple):
    """A direction as two phasors, so that a response needs no trigonometry of its own."""

    direction: float
    antennas: int
    step: complex  # exp(j pi d u / lambda): half the phase from one antenna to the next
    edge: complex  # step ** antennas
    norm: float  # of a^H f: 1 / sqrt(Nt n)


@jitable
def look_toward(radio: Record, direction: float) -> Look:
    """A look that has no size yet: pass it through `resized`."""
    step = cispi(radio.spacing_wavelengths * direction)
    return Look(direction, 0, step, step, 0.0)


@inlined
def resized(radio: Record, look: Look, antennas: int) -> Look:
    """The same direction, for beams of this size. The beams of a fan share the work."""
    if look.antennas == antennas:
        return look
    edge = cispi(radio.spacing_wavelengths * look.direction * antennas)
    norm = 1 / math.sqrt(radio.tx_antennas * antennas)
    return Look(look.direction, antennas, look.step, edge, norm)


@jitable
def set_beam(radio: Record, beam: Record, antennas: int, direction: float, two_bit: bool) -> None:
    """Fill a BEAM record. A two-bit beam snaps to its codebook's nearest direction."""
    spacing = radio.spacing_wavelengths
    beam.antennas, beam.pattern, beam.row, beam.asked_antennas = antennas, STEERED, NO_ROW, 0
    if abs(direction) > 1:
        direction = wrap_direction(np.fmod(direction, 1 / spacing), spacing)
    if two_bit:
        beam.pattern = two_bit_index(antennas, direction, spacing)
        direction = two_bit_direction(antennas, beam.pattern, spacing)
    beam.direction = direction
    beam.step, beam.edge = cispi(spacing * direction), cispi(spacing * direction * antennas)


@jitable
def set_ordered_beam(radio: Record, beam: Record, order: np.ndarray) -> None:
    antennas, two_bit = int(order[ANTENNAS]), order[TWO_BIT] > 0
    if two_bit:
        antennas = two_bit_antennas(antennas, radio.tx_antennas)
    set_beam(radio, beam, antennas, order[DIRECTION], two_bit)
    if order[ROW] != NO_ROW:
        beam.pattern, beam.row = WEIGHTED, int(order[ROW])


@inlined
def reported_antennas(beam: Record) -> int:
    return beam.asked_antennas if beam.asked_antennas else beam.antennas


@inlined
def dirichlet(antennas: int, step: complex, edge: complex) -> tuple[float, float, float]:
    """sin(n x) / sin(x) and two derivatives in x, from step = exp(j x) and edge = exp(j n x)."""
    n = float(antennas)
    if abs(n * step.imag) > 0.02:
        cosecant = 1 / step.imag
        value = edge.imag * cosecant
        slope = (n * edge.real - value * step.real) * cosecant
        return value, slope, (1 - n * n) * value - 2 * step.real * cosecant * slope
    # At the main lobe and the grating lobes the closed forms cancel, so use the series.
    x = math.copysign(1.0, step.real) * step.imag * (1 + step.imag * step.imag / 6)
    peak = math.copysign(n, edge.real * step.real)
    second = -peak * (n * n - 1) / 3
    fourth = -second * (3 * n * n - 7) / 5 * x * x
    return (
        peak + (second / 2 + fourth / 24) * x * x,
        (second + fourth / 6) * x,
        second + fourth / 2,
    )


@inlined
def beam_response(radio: Record, beam: Record, look: Look) -> Derivatives:
    """a(u)^H f and its first two derivatives in u. `look` must have the beam's size."""
    if beam.pattern != STEERED:
        return _summed_response(radio, beam, look)
    step = beam.step * look.step.conjugate()
    value, slope, curvature = dirichlet(beam.antennas, step, beam.edge * look.edge.conjugate())
    rate = -math.pi * radio.spacing_wavelengths  # dx/du
    value, slope, curvature = look.norm * value, look.norm * slope, look.norm * curvature
    if (radio.tx_antennas - beam.antennas) & 1 == 0:
        return complex(value), complex(rate * slope), complex(rate * rate * curvature)
    shift = step.conjugate()  # the active antennas sit half a spacing off the array's centre
    return (
        scaled(shift, value),
        shift * complex(rate * slope, -rate * value),
        shift * scaled(complex(curvature - value, -2 * slope), rate * rate),
    )


@jitable
def _summed_response(radio: Record, beam: Record, look: Look) -> Derivatives:
    """Quantised phases and free weights have no closed form, so add up the antennas."""
    weighted = beam.pattern == WEIGHTED
    if weighted:
        look = resized(radio, look, radio.tx_antennas)
    n, back = look.antennas, look.step.conjugate()
    off_centre = (radio.tx_antennas - n) & 1
    phasor = look.edge if off_centre else look.edge * back
    advance = back * back
    value = first_moment = second_moment = 0j
    for element in range(n):
        if weighted:
            term = phasor * radio.table[beam.row, element]
        else:
            term = phasor * POWERS_OF_J[two_bit_quarter_turns(n, beam.pattern, element)]
        from_centre = element - (n - 1 + off_centre) / 2
        value += term
        first_moment += scaled(term, from_centre)
        second_moment += scaled(term, from_centre * from_centre)
        phasor *= advance
    rate = 2 * math.pi * radio.spacing_wavelengths
    norm = 1 / math.sqrt(n) if weighted else look.norm  # free weights have unit norm already
    return (
        scaled(value, norm),
        first_moment * complex(0, -rate * norm),
        scaled(second_moment, -rate * rate * norm),
    )
