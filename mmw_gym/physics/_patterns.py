"""A beam's response a(u)^H f in one direction, with its derivatives, in double precision."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import POWERS_OF_J, cispi, scaled
from mmw_gym.numerics._jit import Record, inlined, jitable, kernel
from mmw_gym.physics._beams import (
    Beam,
    two_bit_direction,
    two_bit_index,
    two_bit_quarter_turns,
    wrap_direction,
)

BEAM = np.dtype(
    [
        ("antennas", np.int64),
        ("two_bit_index", np.int64),  # STEERED for a steered beam
        ("direction", np.float64),
        ("step", np.complex128),  # the phasors of a `Look` toward `direction`
        ("edge", np.complex128),
    ],
    align=True,
)
STEERED = -1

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
    beam.antennas, beam.two_bit_index = antennas, STEERED
    if abs(direction) > 1:
        direction = wrap_direction(np.fmod(direction, 1 / spacing), spacing)
    if two_bit:
        beam.two_bit_index = two_bit_index(antennas, direction, spacing)
        direction = two_bit_direction(antennas, beam.two_bit_index, spacing)
    beam.direction = direction
    beam.step, beam.edge = cispi(spacing * direction), cispi(spacing * direction * antennas)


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
    if beam.two_bit_index != STEERED:
        return _two_bit_response(radio, beam, look)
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
def _two_bit_response(radio: Record, beam: Record, look: Look) -> Derivatives:
    """Quantised phases have no closed form, so add up the antennas."""
    n, back = beam.antennas, look.step.conjugate()
    off_centre = (radio.tx_antennas - n) & 1
    phasor = look.edge if off_centre else look.edge * back
    advance = back * back
    value = first_moment = second_moment = 0j
    for element in range(n):
        term = phasor * POWERS_OF_J[two_bit_quarter_turns(n, beam.two_bit_index, element)]
        from_centre = element - (n - 1 + off_centre) / 2
        value += term
        first_moment += scaled(term, from_centre)
        second_moment += scaled(term, from_centre * from_centre)
        phasor *= advance
    rate, norm = 2 * math.pi * radio.spacing_wavelengths, look.norm
    return (
        scaled(value, norm),
        first_moment * complex(0, -rate * norm),
        scaled(second_moment, -rate * rate * norm),
    )


def beam_records(radio: Record, beams: Sequence[Beam]) -> np.ndarray:
    """Beams in the form that kernels read."""
    records = np.zeros(len(beams), BEAM)
    _fill(radio, beam_table(beams), records)
    return records


def steered_records(radio: Record, antennas: int, directions: np.ndarray) -> np.ndarray:
    """As `beam_records`, for many steered beams of one size."""
    records = np.zeros(len(directions), BEAM)
    _fill(radio, np.column_stack(np.broadcast_arrays(antennas, directions, False)), records)
    return records


def beam_table(beams: Sequence[Beam]) -> np.ndarray:
    """A row of (antennas, direction, two-bit) for each beam."""
    rows = [(beam.antennas, beam.direction, beam.codebook == "two-bit") for beam in beams]
    return np.array(rows, np.float64)


@kernel
def _fill(radio: Record, table: np.ndarray, beams: np.ndarray) -> None:
    for index in range(len(beams)):
        set_beam(radio, beams[index], int(table[index, 0]), table[index, 1], table[index, 2] > 0)
