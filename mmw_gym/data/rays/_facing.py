"""Where the transmit array faces, and which links lie behind it."""

import math

import numpy as np

from mmw_gym.data.rays._channel_settings import ChannelSettings
from mmw_gym.data.rays._links import SiteLinks

_MOST_BEHIND = 0.9
_BESIDE = 1e-3  # the cosine within which a path runs along the array, and not behind it


def facing_rad(links: SiteLinks, settings: ChannelSettings) -> np.ndarray:
    """The array's azimuth for each link: as it is set, or as the source states it, or +x."""
    if settings.tx_azimuth_rad is None and links.facing_rad is not None:
        return links.facing_rad
    return np.full(len(links), settings.tx_azimuth_rad or 0.0)


def links_behind(links: SiteLinks, settings: ChannelSettings) -> np.ndarray:
    """Which links' strongest path leaves behind the array, which mirrors it to the front."""
    path = links.strongest_path
    forward = np.cos(links.aod_az_rad[path] - facing_rad(links, settings))
    return forward * np.sin(links.aod_zen_rad[path]) < -_BESIDE


def facing_assumptions(links: SiteLinks, settings: ChannelSettings) -> list[str]:
    doubts = [links.facing_doubt] if links.facing_doubt and settings.tx_azimuth_rad is None else []
    if (behind := links_behind(links, settings)).mean() > _MOST_BEHIND:
        toward_rad = np.angle(np.exp(1j * links.aod_az_rad[links.strongest_path]).sum())
        doubts.append(
            f"{np.count_nonzero(behind):,} of {len(links):,} links leave behind the transmit "
            "array, which mirrors them to its front. To face them, set "
            f"tx_azimuth_rad={toward_rad:.2f} (--tx-azimuth-deg {math.degrees(toward_rad):.0f})."
        )
    return doubts
