"""A seeded split into training and test links, by location."""

import numpy as np

from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S
from mmw_gym.scenarios.channels._links import SiteLinks
from mmw_gym.support._errors import InputError

_FEWEST_SQUARES = 16
_SQUARES_A_PART = 4
_LEAST_GAP, _MOST_GAP = 0.1, 0.25  # of a square's side; between them, the links' own spacing
_SMALLEST_SIDE_M = 0.01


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
    wanted = max(_FEWEST_SQUARES, _SQUARES_A_PART / min(test_share, 1 - test_share))
    square, side_m = _squares(place_m, wanted)
    sizes = np.bincount(square)
    if len(sizes) < 2:
        raise InputError("All links are in one place, so they cannot be split. Leave split unset.")
    # NumPy keeps a bit generator's stream the same in every version, but not a permutation's.
    order = np.argsort(np.random.PCG64(seed).random_raw(len(sizes)), kind="stable")
    taken = 1 + np.abs(np.cumsum(sizes[order])[:-1] - test_share * len(links)).argmin()
    test = np.isin(square, order[:taken])

    distinct = np.unique(place_m[:, 0] + 1j * place_m[:, 1])
    tree = KDTree(np.column_stack([distinct.real, distinct.imag]))
    spacing_m = np.median(tree.query(tree.data[:: 1 + len(distinct) // 1000], k=2)[0][:, 1])
    gap_m = np.clip(1.01 * spacing_m, _LEAST_GAP * side_m, _MOST_GAP * side_m)
    tested = KDTree(np.unique(place_m[test], axis=0))
    train = tested.query(place_m, distance_upper_bound=gap_m)[0] > gap_m
    return {"train": train if train.any() else ~test, "test": test}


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
