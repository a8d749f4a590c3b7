"""The device that a keyword or a flag names, checked for its end of the link."""

import os
from typing import Any

from mmw_gym.devices._device import PEAK_DBI, Device, End
from mmw_gym.support._errors import InputError, require_known

DEFAULT_PEAK_GAIN = 10 ** (sum(PEAK_DBI.values()) / 10)
"""The default devices' peak gains multiplied, for which a link budget is stated: 37.08 dB."""

MOST_HANDSET_BEAMS = 256
BUILT_IN = {"base-station": Device.base_station, "handset": Device.handset}


def find_device(given: Any, end: End) -> Device:
    """The default for None; else a `Device`, a built-in one's name, or the path of a file."""
    require_known("end", end, PEAK_DBI)
    if given is None:
        return Device.base_station() if end == "base_station" else Device.handset()
    if isinstance(given, Device):
        device = given._at(end)
    elif isinstance(given, str) and given in BUILT_IN:
        device = BUILT_IN[given]()
    elif isinstance(given, str | os.PathLike):
        device = Device.load(given, end)
    else:
        raise InputError(
            f"{end} must be a Device, or the path of a TOML file or of a pattern table, not a "
            f"{type(given).__name__}. Device([panel]) makes a device of a Panel."
        )
    if end == "base_station" and not device.broadcast_beams:
        remedy = (
            "Give a panel `broadcast_beams`."
            if device.panels
            else "Flag some in the column broadcast, or delete it, so that every beam is broadcast."
        )
        raise InputError(
            f"The base station {device.name!r} has no broadcast beam, so no handset could find "
            f"it. {remedy}"
        )
    if end == "handset" and len(device.beams) > MOST_HANDSET_BEAMS:
        raise InputError(
            f"The handset {device.name!r} has {len(device.beams):,} beams, and the limit is "
            f"{MOST_HANDSET_BEAMS}. Keep fewer."
        )
    return device
