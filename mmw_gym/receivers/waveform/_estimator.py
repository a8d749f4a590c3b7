"""The position estimator, for users who have samples of their own."""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mmw_gym.physics._beams import Beam
from mmw_gym.physics._radio import Radio
from mmw_gym.receivers.waveform._cells import cells_without, empty_outputs, transform
from mmw_gym.receivers.waveform._departure import grid_responses
from mmw_gym.receivers.waveform._detection import FALSE_ALARM_RATE, find_paths, require_symbols
from mmw_gym.receivers.waveform._position import PositionEstimate, locate, no_position
from mmw_gym.support._errors import InputError

_LOUDEST = 1e12  # times the noise's amplitude: the search's single precision overflows beyond


def estimate_position(
    samples: ArrayLike,
    beams: Sequence[Beam] | np.ndarray,
    radio: Radio | None = None,
    *,
    noise_power: float = 1.0,
    behind: bool | Callable[[float, float], bool] = False,
    false_alarm_rate: float = FALSE_ALARM_RATE,
    single_bounce: bool = True,
) -> PositionEstimate:
    """Find the paths in sampled signals, and from them the receiver's position and orientation.

    The samples are per subcarrier, with the pilots divided out. For beam f_m, receive antenna r
    and subcarrier n, each path of gain g and delay tau adds

        g * (a_tx(sin AOD)^H f_m) * a_rx(sin AOA)[r] * exp(-2j pi (n - (N - 1) / 2) tau B / N),

    where a(u)[i] = exp(2j pi spacing (i - (antennas - 1) / 2) u) / sqrt(antennas). The clocks must
    be synchronised, and the phase must hold still from beam to beam. Delays are known only modulo
    N / B, and are reported from 0 to (N - 1/2) / B.

    Args:
        samples: complex, of shape (beams, Nr, N).
        beams: those that were sent: `Beam`s, or an array of weights of shape (beams, Nt).
        radio: the arrays and the signal. Up to twice its `followed_paths` are found.
        noise_power: the variance of the white noise in one complex sample.
        behind: whether the paths arrive on the back of the receive array, which no linear array
            can tell. To answer path by path, give a function of (delay in seconds, sin AOA).
        false_alarm_rate: the chance of detecting a path in noise alone.
        single_bounce: whether a later path that fits a single bounce in the plane is taken for
            one. It then gets a scatterer, and sharpens the position.

    Returns:
        The estimate. Its gains are in the units of the samples.
    """
    radio = Radio() if radio is None else radio
    if not isinstance(radio, Radio):
        raise InputError(f"radio={radio!r} is not allowed: give a Radio, or None for the default.")
    require_symbols(radio)
    _require_between("noise_power", noise_power, 1e-300, 1e300)
    _require_between("false_alarm_rate", false_alarm_rate, 1e-30, 0.2)
    if not (callable(behind) or isinstance(behind, bool | np.bool_)):
        raise InputError(
            f"behind={behind!r} is not allowed: give True, False, or a function of a path's "
            "delay in seconds and the sine of its AOA."
        )
    weights = _checked_weights(beams, radio)
    whitened = _checked_samples(samples, len(weights), radio, noise_power)
    weights_norm = float(np.linalg.norm(weights, axis=1).max())
    weights = weights / weights_norm

    outputs = empty_outputs(len(weights), radio)
    for of_beam, scratch in zip(whitened, outputs, strict=True):
        transform(of_beam, scratch)
    cells = cells_without(outputs, None, radio)
    detections = find_paths(whitened, weights, cells, radio, false_alarm_rate)
    if detections is None:
        return no_position()
    side = behind if callable(behind) else lambda delay_s, u_rx: bool(behind)
    estimate, _ = locate(detections, grid_responses(weights, radio), radio, side, single_bounce)
    unit = math.sqrt(noise_power) / weights_norm
    return replace(estimate, paths=tuple(replace(p, gain=p.gain * unit) for p in estimate.paths))


def _require_between(name: str, value: object, least: float, most: float) -> None:
    if not isinstance(value, numbers.Real) or not least <= float(value) <= most:
        raise InputError(f"{name}={value!r} is not allowed: it must be from {least:g} to {most:g}.")


def _checked_weights(beams: Sequence[Beam] | np.ndarray, radio: Radio) -> np.ndarray:
    remedy = f"give a list of Beams, or weights of shape (beams, {radio.tx_antennas})."
    try:
        rows = [beam.weights(radio) if isinstance(beam, Beam) else beam for beam in beams]
        weights = np.array(rows, complex, order="C")
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"The beams are neither Beams nor rows of numbers: {remedy}") from None
    if not rows:
        raise InputError(f"There are no beams: {remedy}")
    if weights.shape != (len(rows), radio.tx_antennas):
        raise InputError(f"The beams have shape {weights.shape}: {remedy}")
    if not np.isfinite(weights).all() or not weights.any():
        raise InputError("The beams' weights must be finite, and not all zero.")
    return weights


def _checked_samples(
    samples: ArrayLike, beams: int, radio: Radio, noise_power: float
) -> np.ndarray:
    """The samples, scaled to noise of unit variance."""
    shape = beams, radio.rx_antennas, radio.symbols
    try:
        array = np.ascontiguousarray(samples, complex)
    except (TypeError, ValueError):
        raise InputError(f"The samples must be an array of numbers, of shape {shape}.") from None
    if array.shape != shape:
        raise InputError(
            f"The samples have shape {array.shape}, but {shape} is needed: (beams, receive "
            "antennas, symbols). For other sizes, pass Radio(rx_antennas=..., symbols=...)."
        )
    if not (finite := np.isfinite(array)).all():
        first = np.argwhere(~finite)[0].tolist()
        raise InputError(
            f"samples{first} is {array[tuple(first)]}: every sample must be finite. "
            "Leave out the beams whose samples are missing."
        )
    if np.abs(array).max() > _LOUDEST * math.sqrt(noise_power):
        raise InputError(
            f"The samples are over {20 * math.log10(_LOUDEST):.0f} dB above "
            f"noise_power={noise_power:g}: give the noise's variance in the units of the samples."
        )
    return array / math.sqrt(noise_power)
