"""A table of MATLAB's rays: the properties of `comm.Ray`, as `writetable` names them."""

from collections.abc import Collection

import numpy as np

from mmw_gym.data.rays._assembly import assemble
from mmw_gym.data.rays._columns import MATLAB_CARRIER, SECONDS
from mmw_gym.data.rays._links import SiteLinks, is_carrier
from mmw_gym.data.rays._phases import with_tracers_phases
from mmw_gym.data.rays._rows import Rows
from mmw_gym.data.tables._names import POSITIONS

# By their names in lower case, without underscores.
_PROPERTIES = {
    "propagationdelay": "delay_s",
    "pathloss": "path_loss_db",
    "phaseshift": "phase_rad",
    "lineofsight": "los",
    "frequency": MATLAB_CARRIER,
    "angleofdeparture1": "aod_az_deg",
    "angleofdeparture2": "aod_el_deg",
    "angleofarrival1": "aoa_az_deg",
    "angleofarrival2": "aoa_el_deg",
    **{f"transmitterlocation{at + 1}": name for at, name in enumerate(POSITIONS[:3])},
    **{f"receiverlocation{at + 1}": name for at, name in enumerate(POSITIONS[3:])},
}
_WIDEST_SITE_DEG = 0.1


def is_matlab(names: Collection[str]) -> bool:
    spelt = {name.replace("_", "") for name in names}
    signs = spelt & {"propagationdelay", "angleofdeparture1", "angleofarrival1", "phaseshift"}
    return len(signs) >= 2 and not SECONDS.keys() & set(names)


def our_name(name: str) -> str:
    return _PROPERTIES.get(name.replace("_", ""), name)


def read_rays(rows: Rows, carrier_hz: float | None) -> SiteLinks:
    """The links of rows whose columns have our names, but MATLAB's conventions."""
    stated_hz = rows.values.pop(MATLAB_CARRIER, np.empty(0))
    if (stated := np.isfinite(stated_hz)).any():
        carrier_hz = float(stated_hz[stated][0])
        cause = "{} is not a carrier in hertz."
        rows.refuse_values(stated & (not is_carrier(carrier_hz)), stated_hz, "Frequency", cause)
        cause = "{} Hz is not the first ray's carrier. Keep each carrier in a file of its own."
        rows.refuse_values(stated & (stated_hz != carrier_hz), stated_hz, "Frequency", cause)

    notes = []
    if _is_geographic(rows):
        for name in POSITIONS:
            del rows.values[name]
        notes.append("The locations are latitudes and longitudes, so they are not used.")
    links = assemble(rows).with_notes(*notes, carrier_was_needed=not stated.any())
    if carrier_hz is not None:
        return with_tracers_phases(links, "conjugate", carrier_hz)
    return links.assuming(
        "PhaseShift is taken to include propagation with a positive sign, which was reversed. "
        "Set carrier_hz (--carrier-hz) to have that checked.",
        gain=links.gain.conj(),
    )


def _is_geographic(rows: Rows) -> bool:
    """As metres, such locations would put every receiver right below its transmitter."""
    if POSITIONS[0] not in rows.values:
        return False
    apart = [np.abs(rows.values[f"rx_{axis}"] - rows.values[f"tx_{axis}"]) for axis in "xy"]
    return bool(0 < np.fmax.reduce(np.concatenate(apart), initial=0) < _WIDEST_SITE_DEG)
