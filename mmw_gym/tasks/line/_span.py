"""The conditions of a task of selection or tracking that an agent's training should have had."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mmw_gym.physics._fisher import information_per_energy
from mmw_gym.physics._radio import Radio, radio_record
from mmw_gym.tasks import _span
from mmw_gym.tasks._span import Amount, Choice, Condition, fixed, quantiles

if TYPE_CHECKING:
    from mmw_gym.tasks.line._task import LineTask


def span_of(task: "LineTask") -> list[Condition]:
    settings = task.settings
    codebook = settings["codebook"] if isinstance(settings["codebook"], str) else "custom"
    conditions = [
        _span.kind_of_channel(settings),
        Choice("receiver", "the receiver {}", settings["receiver"]),
        *_span.of_rules(settings),
    ]
    if isinstance(reported := settings.get("reported_beams"), int):
        words = "{} reported beams"
        conditions.append(Amount("reported_beams", words, fixed(reported), 2, harmless="above"))
    if task.sweeps is not None:
        return conditions + _of_sweeps(task)
    conditions.append(Choice("codebook", "the {} codebook", codebook))
    conditions.append(_span.position_shown(not task.hide_position))
    if "frame_s" in settings:
        conditions.append(_span.pace(fixed(settings["frame_s"])))
    if "speed_m_s" in settings:
        conditions.append(_span.speed(_span.uniform(settings["speed_m_s"])))
    if task.channels is not None and task.traced_links is not None and task.labels is not None:
        links = task.traced_links
        distance_m = quantiles(np.hypot(links["x_m"], links["y_m"]))
        snr_db = _quantiles_db(links["best_snr"])
        if task.kind.routes:
            conditions += _span.of_traced_routes(task.channels, task.labels)
    elif "geometry" in settings:
        distance_m = _span.sampled_distances_m(settings)
        snr_db = _span.free_space_snr_db(task.radio.nominal_range_m, distance_m)
    else:
        return conditions
    conditions += [_span.signal_level(snr_db), _span.distance(distance_m)]
    if not task.hide_position:
        errors_m = [_range_error_m(task.radio, own) for own in snr_db]
        conditions.append(_span.position_error(errors_m))
    return conditions


def _of_sweeps(task: "LineTask") -> list[Condition]:
    split = task.settings["split"]
    sweeps = task.sweeps if split == "all" else task.sweeps.part(split)
    range_m = np.hypot(*sweeps.position_m.T)
    placed = bool(np.isfinite(range_m).any()) and not task.hide_position
    conditions: list[Condition] = [
        Amount("measured_beams", "{} measured beams", fixed(sweeps.snr.shape[1]), 2, of_site=True),
        _span.position_shown(placed),
        _span.signal_level(_quantiles_db(sweeps.snr.max(axis=1))),
        _span.pace(quantiles(np.diff(sweeps.time_s)[np.diff(sweeps.route) == 0])),
    ]
    if placed:
        conditions.append(_span.distance(quantiles(range_m)))
        errors_m = range_m * sweeps._orientation.bearing_std_rad
        conditions.append(_span.position_error(quantiles(errors_m)))
    return conditions


def _quantiles_db(snr: np.ndarray) -> list[float]:
    return quantiles(10 * np.log10(snr[snr > 0]))


def _range_error_m(radio: Radio, snr_db: float) -> float:
    """The bound from one probe of the best beam. The range is the position's weaker part."""
    per_energy = information_per_energy(radio_record(radio))[0]
    return 1 / math.sqrt(per_energy * radio.symbols * 10 ** (snr_db / 10))
