"""From links back to the columns of the channel table."""

import numpy as np

from mmw_gym.data.rays._columns import FACING
from mmw_gym.data.rays._links import ANGLES, SiteLinks
from mmw_gym.data.rays._routes import NO_LINK, Steps, step_label
from mmw_gym.data.tables._names import POSITIONS

_TEXT = np.dtypes.StringDType()


def columns_of_links(links: SiteLinks) -> dict[str, np.ndarray]:
    """The table's columns, with a value for each path."""
    link = links.link_of_path  # before NumPy 2.2, `repeat` corrupts long strings
    columns = {"link": links.labels[link]}
    if links.ends_m is not None and not links.arrays_turned:
        for name, values in zip(POSITIONS, links.ends_m.reshape(-1, 6).T, strict=True):
            columns[name] = np.repeat(values, links.paths)
    columns |= {name: getattr(links, name).copy() for name in ("delay_s", *ANGLES)}
    columns |= {"gain_re": links.gain.real.copy(), "gain_im": links.gain.imag.copy()}
    columns["los"] = links.los.astype(np.int8)
    if links.facing_rad is not None:
        columns[FACING] = links.facing_rad[link]
    if links.part is not None:
        columns["split"] = np.array(links.part_names)[links.part[link]]
    return columns


def columns_of_routes(links: SiteLinks, steps: Steps, time_s: np.ndarray) -> dict[str, np.ndarray]:
    """Those columns with `route` and `time_s`, and then a row for each step without a path."""
    columns, empty = columns_of_links(links), steps.link == NO_LINK
    step_of_link = np.flatnonzero(~empty)[np.argsort(steps.link[~empty])]
    step = np.concatenate([step_of_link[links.link_of_path], np.flatnonzero(empty)])

    routes = steps.route_labels[steps.route[empty]].tolist()
    labels = np.array(list(map(step_label, routes, time_s[empty].tolist())), _TEXT)
    added = {"link": labels, "los": np.zeros(len(labels), np.int8)}
    if steps.ends_m is not None:
        added |= dict(zip(POSITIONS, steps.ends_m[empty].reshape(-1, 6).T, strict=True))
    if links.part is not None:
        part = np.zeros(len(steps.route_labels), np.int32)
        part[steps.route[step_of_link]] = links.part
        added["split"] = np.array(links.part_names)[part[steps.route[empty]]]
    nothing = np.full(len(labels), np.nan)
    for name, values in columns.items():
        columns[name] = np.concatenate([values, added.get(name, nothing)])
    return columns | {"route": steps.route_labels[steps.route[step]], "time_s": time_s[step]}
