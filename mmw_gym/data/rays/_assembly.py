"""From rows to links: padding dropped, paths grouped, and all of it checked."""

import numpy as np

from mmw_gym.data.rays._columns import FACING, Layout, find_layout
from mmw_gym.data.rays._line_of_sight import settle_line_of_sight
from mmw_gym.data.rays._links import MAX_PATHS_A_LINK, PATH_FIELDS, SPLITS, SiteLinks
from mmw_gym.data.rays._route_columns import take_steps
from mmw_gym.data.rays._rows import Rows
from mmw_gym.data.rays._split import name_parts
from mmw_gym.data.rays._units import check_units, find_padding, take_paths
from mmw_gym.data.tables._names import POSITIONS
from mmw_gym.support._errors import InputError

_SAME_PLACE_M = 1e-3
_FARTHEST_M = 1e9


def assemble(rows: Rows) -> SiteLinks:
    """Group the rows into links, of which there may be none. This uses the rows up."""
    layout = find_layout(rows.source, rows.values)
    padding = find_padding(rows.values, layout)
    real = ~np.logical_or.reduce(list(padding.values()))
    coincident, assumptions = _on_the_transmitter(rows, layout, real)
    real &= ~coincident[rows.link]
    check_units(rows, layout, real)

    order = np.flatnonzero(real)
    order = order[np.argsort(rows.link[order], kind="stable")]
    counts = np.bincount(rows.link[order], minlength=len(rows.labels))
    _require_short_links(rows, counts)
    used = counts > 0
    paths = counts[used]
    first_row = order[np.cumsum(paths) - paths]

    steps, doubts = take_steps(rows, first_row) if "route" in rows.values else (None, [])

    def of_link(name: str, tolerance: float) -> np.ndarray:
        """The value that all of a link's rows share."""
        shared = np.zeros(len(counts))
        shared[used] = rows.values[name][first_row]
        differs = real & (np.abs(rows.values[name] - shared[rows.link]) > tolerance)
        if differs.any():
            row = int(differs.argmax())
            first = int((real & (rows.link == rows.link[row])).argmax())
            cause = (
                f"link {rows.labels[rows.link[row]]!r} has another value at {rows.place(first)}. "
                "Give each link a label of its own."
            )
            raise rows.error(row, name, cause)
        del rows.values[name]
        return shared[used]

    ends_m = None if rows.ends_m is None else rows.ends_m[used].astype(np.float64)
    if POSITIONS[0] in rows.values:
        ends_m = np.stack([of_link(name, _SAME_PLACE_M) for name in POSITIONS], axis=1)
        ends_m = ends_m.reshape(-1, 2, 3)
    if ends_m is not None and not (placed := np.abs(ends_m) < _FARTHEST_M).all():
        link, axis = np.argwhere(~placed.reshape(-1, 6))[0]
        cause = f"{ends_m[link].flat[axis]:g} m is not a plausible coordinate."
        raise rows.error(first_row[link], POSITIONS[axis], cause)

    part, part_names = None, SPLITS
    if "split" in rows.values:
        part_names, codes = name_parts(rows.texts["split"])
        rows.values["split"] = codes = codes[rows.values["split"]]
        if codes[real].max(initial=0) < len(SPLITS):
            part = of_link("split", 0).astype(np.int32)
        else:  # a label that we do not know is refused once a split is asked for
            part = np.maximum.reduceat(codes[order], np.cumsum(paths) - paths)

    facing_rad = None
    if FACING in rows.values:
        beyond = real & (np.abs(rows.values[FACING]) > 2 * np.pi)
        rows.refuse(beyond, FACING, "{} rad is more than a full turn.")
        facing_rad = of_link(FACING, 0)

    skipped = {"no path": ~used & ~coincident, "the receiver is on the transmitter": coincident}
    flagged = "los" in rows.values
    if flagged:
        flags = rows.values["los"]
        rows.refuse(real & (flags != 0) & (flags != 1), "los", "{} is neither 0 nor 1.")
    los = flags[order] == 1 if flagged else np.zeros(len(order), bool)
    links = SiteLinks(
        rows.labels[used],
        paths,
        ends_m,
        part,
        **dict(zip(PATH_FIELDS, [*take_paths(rows, layout, order), los], strict=True)),  # type: ignore[arg-type]
        skipped={why: int(mask.sum()) for why, mask in skipped.items() if mask.any()},
        padding={why: int(mask.sum()) for why, mask in padding.items() if mask.any()},
        part_names=part_names,
        steps=steps,
        facing_rad=facing_rad,
    ).assuming(*assumptions, *doubts)
    return settle_line_of_sight(links, rows, layout, order, flagged) if len(links) else links


def ends_coincide(values: dict[str, np.ndarray]) -> np.ndarray:
    """Which rows have their receiver on their transmitter."""
    with np.errstate(all="ignore"):  # implausible positions are refused afterwards
        return np.logical_and.reduce(
            [np.abs(values[f"rx_{axis}"] - values[f"tx_{axis}"]) < _SAME_PLACE_M for axis in "xyz"]
        )


def _on_the_transmitter(
    rows: Rows, layout: Layout, real: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Which labels have their receiver there, as in a grid that runs through it, and any doubt."""

    def labels_with(chosen: np.ndarray) -> np.ndarray:
        return np.bincount(rows.link[real & chosen], minlength=len(rows.labels)) > 0

    if POSITIONS[0] in rows.values:
        together = ends_coincide(rows.values)
        return labels_with(together) & ~labels_with(~together), []
    if rows.ends_m is not None:
        together = ends_coincide(dict(zip(POSITIONS, rows.ends_m.reshape(-1, 6).T, strict=True)))
        return together & labels_with(real), []
    # Delays that were shifted would be 0 on every link.
    instant = labels_with(rows.values[layout.delay] == 0)
    count, links = int(instant.sum()), int(labels_with(real).sum())
    if links < 3 or not 0 < count <= max(1, links // 100):
        return np.zeros_like(instant), []
    return instant, [
        f"Links with a delay of 0, such as {rows.labels[instant.argmax()]!r}, are taken to have "
        "their receiver on the transmitter, and skipped."
    ]


def _require_short_links(rows: Rows, counts: np.ndarray) -> None:
    if counts.max(initial=0) > MAX_PATHS_A_LINK:
        raise InputError(
            f"{rows.source}: link {rows.labels[counts.argmax()]!r} has {counts.max():,} paths, "
            f"and the limit is {MAX_PATHS_A_LINK:,}. Give each link a label of its own, "
            "or keep only its strongest paths."
        )
