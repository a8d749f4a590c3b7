"""A user's columns, in a table or in arrays: from their names to ours, and from rows to links."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from mmw_gym.data.rays._assembly import assemble
from mmw_gym.data.rays._channel_settings import ChannelSettings
from mmw_gym.data.rays._links import SiteLinks
from mmw_gym.data.rays._phases import with_tables_phases
from mmw_gym.data.rays._route_columns import label_links_by_step
from mmw_gym.data.rays._rows import Rows
from mmw_gym.data.rays.table import _matlab
from mmw_gym.data.tables._names import POSITIONS, column_name, renamed
from mmw_gym.support._errors import InputError


def our_names(written: Sequence[str], renames: Mapping[str, str] | None) -> list[str]:
    """The columns' names, after the user's `renames` and MATLAB's."""
    names = renamed(written, renames)
    return list(map(_matlab.our_name, names)) if _matlab.is_matlab(names) else names


def can_label_links(used: Collection[str], written: Sequence[str]) -> bool:
    """Whether other columns tell the links apart, where there is no column `link`."""
    rays = _matlab.is_matlab([column_name(cell) for cell in written])
    return "route" in used or (rays and POSITIONS[0] in used)


def label_links(rows: Rows) -> None:
    """Without a column `link`, the rows of one route and time, or of one pair of ends, are one."""
    if "route" in rows.values:
        if rows.time_fault:
            raise InputError(rows.time_fault)
        label_links_by_step(rows)
    else:
        ends_m = np.column_stack([rows.values[name] for name in POSITIONS])
        first = rows.group_by(np.nan_to_num(ends_m))
        rows.labels = np.arange(len(first)).astype(np.dtypes.StringDType())


def links_of_rows(rows: Rows, written: Sequence[str], settings: ChannelSettings) -> SiteLinks:
    if _matlab.is_matlab(renamed(written, settings.columns)):
        return _matlab.read_rays(rows, settings.carrier_hz)
    return with_tables_phases(assemble(rows), settings.carrier_hz)
