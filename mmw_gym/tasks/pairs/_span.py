"""The conditions of a task of beam pairs that an agent's training should have had.

The devices are not among them, since one agent is meant to play any.
"""

import numpy as np

from mmw_gym.scenarios.spatial._interface import NOMINAL_SNR_DB, power_at_peak_gains
from mmw_gym.tasks import _span
from mmw_gym.tasks._kind import Task
from mmw_gym.tasks._span import Amount, Choice, Condition, fixed, quantiles


def span_of(task: Task) -> list[Condition]:
    settings = task.settings
    ranging = settings["ranging"] and not task.hide_position
    fix_error_m = None if task.hide_position else settings["fix_error_m"]
    delay = fixed(settings["report_delay"])
    loss = fixed(settings["report_loss"])
    conditions = [
        _span.kind_of_channel(settings),
        *_span.of_rules(settings),
        Choice("sensor", "the sensor {}", settings["sensor"]),
        _span.position_shown(ranging or fix_error_m is not None),
        Amount("report_delay", "a report delay of {} frames", delay),
        Amount("report_loss", "a report loss of {}", loss, margin=0.05, harmless="below"),
        *_of_turning(task),
        *_of_site(task),
    ]
    if fix_error_m is not None:
        conditions.append(Choice("fix", "reports {} an out-of-band fix", "with"))
        words = "a fix error of {} m"
        conditions.append(Amount("fix_error_m", words, fixed(fix_error_m), 2, harmless="below"))
    else:
        conditions.append(Choice("fix", "reports {} an out-of-band fix", "without"))
    if ranging:
        bandwidth = fixed(task.radio.bandwidth_hz / 1e6)
        words = "ranges from a band of {} MHz"
        conditions.append(Amount("bandwidth_mhz", words, bandwidth, 3, harmless="above"))
    return conditions


def _of_turning(task: Task) -> list[Condition]:
    """Recorded motion is a kind of its own, since it tilts as the sampled turning never does."""
    settings = task.settings
    if settings["motion"]:
        return [Choice("turning", "{} turning", "recorded", of_site=True)]
    rate = fixed(settings["turning_rad_s"])
    sway = fixed(settings["sway_rad"])
    return [
        Choice("turning", "{} turning", "sampled", of_site=True),
        Amount("turning_rad_s", "turning at {} rad/s", rate, factor=1.5, harmless="below"),
        Amount("sway_rad", "a sway of {} rad", sway, factor=1.5, margin=0.05, harmless="below"),
    ]


def _of_site(task: Task) -> list[Condition]:
    """The level is that of the strongest path, with the default devices' peak gains."""
    settings = task.settings
    offset_db = settings.get("snr_offset_db", 0)
    if task.channels is not None and task.labels is not None:
        from mmw_gym.scenarios.spatial._site_rays import stored_routes

        part = None if settings["split"] == "all" else settings["split"]
        _, frames, rays = stored_routes(task.channels, task.radio, part, offset_db)
        first_rays = task.channels._links.first_path
        strongest = np.maximum.reduceat(rays["power"], first_rays)
        played = np.searchsorted(first_rays, frames["first_ray"][frames["rays"] > 0])
        return [
            _span.signal_level(
                quantiles(10 * np.log10(strongest[played] / power_at_peak_gains(0)))
            ),
            _span.distance(quantiles(np.hypot(*frames["position_m"][:, :2].T))),
            *_span.of_traced_routes(task.channels, task.labels),
        ]
    conditions: list[Condition] = []
    if "frame_s" in settings:
        conditions.append(_span.pace(fixed(settings["frame_s"])))
    if "geometry" in settings:
        distance_m = _span.sampled_distances_m(settings)
        snr_db = _span.free_space_snr_db(task.radio.nominal_range_m, distance_m)
        conditions += [
            _span.signal_level([own + NOMINAL_SNR_DB + offset_db for own in snr_db]),
            _span.distance(distance_m),
            _span.speed(_span.uniform(settings["speed_m_s"])),
        ]
    return conditions
