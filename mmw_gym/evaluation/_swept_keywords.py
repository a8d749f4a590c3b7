"""The keywords that shape a simulated sweep. The command reads them, so this is quick to import."""

from collections.abc import Mapping
from typing import Any

from mmw_gym.tasks._keywords import BUNDLED_SITES

SWEPT_KEYWORDS = (
    *("scenario", "channels", "split", "radio", "snr_offset_db", "track", "frames", "frame_s"),
    *("speed_m_s", "distance_m", "fixed_power", "codebook"),
    *("pairs", "base_station", "handset", "motion", "motion_axes", "turning_rad_s", "sway_rad"),
)


def names_a_site(environment: Mapping[str, Any]) -> bool:
    """Whether the episodes are stored links or routes, and not sampled ones."""
    scenario = environment.get("scenario")
    bundled = isinstance(scenario, str) and scenario in BUNDLED_SITES
    return bundled or environment.get("channels") is not None
