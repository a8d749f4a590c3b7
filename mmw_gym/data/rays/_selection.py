"""Choosing some of a site's links: by transmitter, and by where the receiver is."""

import dataclasses
import re

import numpy as np

from mmw_gym.data.rays._channel_settings import ChannelSettings
from mmw_gym.data.rays._links import LINK_FIELDS, PATH_FIELDS, SiteLinks
from mmw_gym.data.rays._routes import NO_LINK, indexed
from mmw_gym.data.tables._names import listed
from mmw_gym.support._errors import InputError

_LABEL = re.compile(r"(?:^|-)tx([0-9]+(?:\.[0-9]+)?)-rx[0-9]")


def transmitters(links: SiteLinks) -> tuple[list[str], np.ndarray] | None:
    """Their names, and each link's: from labels such as tx2-rx7, or else numbered by position."""
    if _LABEL.search(links.labels[0]):
        found = [_LABEL.search(label) for label in links.labels.tolist()]
        if all(found):
            names, codes = indexed([match[1] for match in found if match])
            return names.tolist(), codes
    if links.ends_m is None:
        return None
    place_mm = np.round(1000 * links.ends_m[:, 0])
    _, first, codes = np.unique(place_mm, axis=0, return_index=True, return_inverse=True)
    return list(map(str, range(len(first)))), np.argsort(np.argsort(first))[codes.ravel()]


def chosen_links(source: str, links: SiteLinks, settings: ChannelSettings) -> SiteLinks:
    """The links that the settings choose. Routes keep the steps that are chosen."""
    if settings.transmitter is None and settings.rx_area_m is None:
        return links
    kept = np.ones(len(links), bool)
    if settings.transmitter is not None:
        kept = _of_transmitters(source, links, settings.transmitter)
    if area_m := settings.rx_area_m:
        if links.ends_m is None:
            raise InputError(f"{source} has no positions, so rx_area_m cannot choose its links.")
        place_m = links.ends_m[kept, 1, :2]
        kept &= ~_outside(links.ends_m, area_m)
        if not kept.any():
            (left, bottom), (right, top) = place_m.min(axis=0), place_m.max(axis=0)
            raise InputError(
                f"No receiver of {source} is in rx_area_m={area_m}, which is the least and "
                "greatest x, and then y. "
                f"They lie within ({left:g}, {right:g}, {bottom:g}, {top:g})."
            )

    changes = {name: getattr(links, name)[np.repeat(kept, links.paths)] for name in PATH_FIELDS}
    for name in LINK_FIELDS:
        if (array := getattr(links, name)) is not None:
            changes[name] = array[kept]
    if (steps := links.steps) is not None:
        empty = steps.link == NO_LINK
        arrived = ~empty & kept[steps.link]
        empty &= np.isin(steps.route, steps.route[arrived])
        if area_m and steps.ends_m is not None:
            empty &= ~_outside(steps.ends_m, area_m)
        link = np.where(arrived, np.cumsum(kept)[steps.link] - 1, NO_LINK)
        changes["steps"] = dataclasses.replace(steps, link=link).only(arrived | empty)
    if not kept.all():
        changes["skipped"] = links.skipped | {"not chosen": int(np.count_nonzero(~kept))}
    return dataclasses.replace(links, **changes)


def _of_transmitters(source: str, links: SiteLinks, wanted: tuple[str, ...]) -> np.ndarray:
    if (found := transmitters(links)) is None:
        raise InputError(
            f"{source} has neither positions nor labels such as tx0-rx1, so transmitter cannot "
            "choose its links."
        )
    names, codes = found
    chosen = []
    for one in wanted:  # 1 is every array of node 1, or every transmitter of set 1
        meant = [one in (name, f"{name}.0", name.partition(".")[0]) for name in names]
        if not any(meant):
            raise InputError(f"{source} has no transmitter {one!r}. Choose from: {listed(names)}.")
        chosen += np.flatnonzero(meant).tolist()
    return np.isin(codes, chosen)


def _outside(ends_m: np.ndarray, area_m: tuple[float, float, float, float]) -> np.ndarray:
    left, right, bottom, top = area_m
    x_m, y_m = ends_m[:, 1, 0], ends_m[:, 1, 1]
    return (x_m < left) | (x_m > right) | (y_m < bottom) | (y_m > top)
