"""Splitting links or whole routes into parts: as the source says, or at random by location."""

import numpy as np

from mmw_gym.data.rays._links import SPLITS, SiteLinks
from mmw_gym.data.rays._routes import NO_LINK, Steps, indexed
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S
from mmw_gym.support._errors import InputError

_FEWEST_SQUARES = 16
_SQUARES_A_PART = 4
_LEAST_GAP, _MOST_GAP = 0.1, 0.25  # of a square's side; between them, the links' own spacing
_SMALLEST_SIDE_M = 0.01
_VALIDATION = ("valid", "validation", "dev")


def name_parts(texts: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
    """The parts that a column `split` names, of which ours come first, and each text's."""
    ours = {name: name for name in SPLITS} | dict.fromkeys(_VALIDATION, "val")
    names, codes = indexed([*SPLITS, *(ours.get(text.lower(), text) for text in texts.tolist())])
    return tuple(names.tolist()), codes[len(SPLITS) :].astype(np.int32)


def stated_parts(source: str, links: SiteLinks) -> dict[str, np.ndarray]:
    """Masks of the parts that the column `split` marks."""
    part = np.asarray(links.part)
    if (unknown := part >= len(SPLITS)).any():
        link = unknown.argmax()
        label = links.part_names[part[link]]
        raise InputError(
            f"The column split of {source} has {f'the label {label!r}' if label else 'no label'} "
            f"at link {links.labels[link]!r}. Use train, val or test, or set test_share to "
            "replace the column with a split by location."
        )
    return {name: part == code for code, name in enumerate(SPLITS)}


def parts_of_routes(
    source: str, steps: Steps, of_links: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Masks of the played routes, each of which lies in one of the links' parts."""
    arrived = steps.only(steps.link != NO_LINK)
    parts = {
        name: np.isin(steps.played_routes, arrived.route[mask[arrived.link]])
        for name, mask in of_links.items()
    }
    if (cut := np.sum(list(parts.values()), axis=0) > 1).any():
        at = cut.argmax()
        raise InputError(
            f"The column split of {source} puts route "
            f"{steps.route_labels[steps.played_routes[at]]!r} in both "
            f"{' and '.join([name for name in parts if parts[name][at]][:2])}. Give all steps of "
            "a route one part, or set test_share to split whole routes by location."
        )
    return parts


def split_routes_by_location(
    links: SiteLinks, steps: Steps, test_share: float, seed: int
) -> dict[str, np.ndarray]:
    """Masks of the played routes. A route is at its middle, so its reverse stays with it."""
    arrived = steps.only(steps.link != NO_LINK)
    place_m, route = locations_m(links)[arrived.link], np.unique_inverse(arrived.route)[1]
    middle_m = np.column_stack(
        [np.bincount(route, axis) / np.bincount(route) for axis in place_m.T]
    )
    test = _test_squares(middle_m, test_share, seed, "routes")[0]
    return {"train": ~test, "test": test}


def locations_m(links: SiteLinks) -> np.ndarray:
    """Where each link is, seen from above.

    That is the end that fewer links share, and usually the receiver. So a link and its reverse
    are in one place. Without positions it is where the direct path leads from the origin.
    """
    if links.ends_m is None:
        direct = links.direct_path
        return SPEED_OF_LIGHT_M_S * links.delay_s[direct, None] * links.departure(direct)[:, :2]
    level = links.ends_m[..., 0] + 1j * links.ends_m[..., 1]
    places, index, uses = np.unique(level, return_inverse=True, return_counts=True)
    rank = uses[index] * len(places) + index
    one_way = (np.diff(uses[index]) == 0)[:, 0] & ~np.isin(index[:, 1], index[:, 0])
    return links.ends_m[np.arange(len(links)), np.where(one_way, 1, rank.argmin(axis=1)), :2]


def split_by_location(links: SiteLinks, test_share: float, seed: int) -> dict[str, np.ndarray]:
    """Masks of both parts. Random squares are for testing; links just beside them are unused."""
    from scipy.spatial import KDTree

    place_m = locations_m(links)
    test, side_m = _test_squares(place_m, test_share, seed, "links")
    distinct = np.unique(place_m[:, 0] + 1j * place_m[:, 1])
    tree = KDTree(np.column_stack([distinct.real, distinct.imag]))
    spacing_m = np.median(tree.query(tree.data[:: 1 + len(distinct) // 1000], k=2)[0][:, 1])
    gap_m = np.clip(1.01 * spacing_m, _LEAST_GAP * side_m, _MOST_GAP * side_m)
    tested = KDTree(np.unique(place_m[test], axis=0))
    train = tested.query(place_m, distance_upper_bound=gap_m)[0] > gap_m
    return {"train": train if train.any() else ~test, "test": test}


def _test_squares(
    place_m: np.ndarray, test_share: float, seed: int, what: str
) -> tuple[np.ndarray, float]:
    """Which places lie in the squares that are drawn for testing, and the squares' side."""
    wanted = max(_FEWEST_SQUARES, _SQUARES_A_PART / min(test_share, 1 - test_share))
    square, side_m = _squares(place_m, wanted)
    sizes = np.bincount(square)
    if len(sizes) < 2:
        raise InputError(
            f"All {what} are in one place, so they cannot be split. Leave split unset."
        )
    # NumPy keeps a bit generator's stream the same in every version, but not a permutation's.
    order = np.argsort(np.random.PCG64(seed).random_raw(len(sizes)), kind="stable")
    taken = 1 + np.abs(np.cumsum(sizes[order])[:-1] - test_share * len(place_m)).argmin()
    return np.isin(square, order[:taken]), side_m


def _squares(place_m: np.ndarray, wanted: float) -> tuple[np.ndarray, float]:
    """Each place's square, in the coarsest grid where enough squares hold links, and their side."""
    offset_m = place_m - place_m.min(axis=0)
    wanted = min(wanted, len(np.unique(offset_m[:, 0] + 1j * offset_m[:, 1])))
    side_m = max(1.001 * offset_m.max(), _SMALLEST_SIDE_M)
    while True:
        column, row = (offset_m // side_m).T
        occupied, square = np.unique(column + 1j * row, return_inverse=True)
        if len(occupied) >= wanted or side_m <= _SMALLEST_SIDE_M:
            return square, side_m
        side_m /= 1.25
