"""Holding the paths against the positions, and finding the LOS where a source does not mark it."""

from typing import NamedTuple

import numpy as np

from mmw_gym.data.rays._columns import Layout
from mmw_gym.data.rays._links import SiteLinks
from mmw_gym.data.rays._rows import Rows
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S

# A contradiction lies beyond rounding to 0.1 m, a nanosecond and a degree, and beyond c = 3e8 m/s.
_SLACK_M, _SLACK_SHARE, SLACK_RAD = 0.25, 0.005, 0.02
# Without a flag the match must be closer, or a grazing reflection would pass for the LOS.
_MATCH_M, _MATCH_SHARE = 0.02, 0.001
_ARRIVAL = "An arrival points from the receiver to where the path comes from."


class _Witness(NamedTuple):
    """Turns a finding about some paths into an error at the row of the first."""

    rows: Rows
    layout: Layout
    row_of_path: np.ndarray

    def refuse(
        self, wrong: np.ndarray, paths: np.ndarray, column: str, cause: str, *values: np.ndarray
    ) -> None:
        if wrong.any():
            at = wrong.argmax()
            cause = cause.format(*(value[at] for value in values))
            raise self.rows.error(self.row_of_path[paths[at]], column, cause)


def settle_line_of_sight(
    links: SiteLinks, rows: Rows, layout: Layout, row_of_path: np.ndarray, flagged: bool
) -> SiteLinks:
    """Refuse what geometry rules out. Unless the LOS is `flagged`, find it from the positions."""
    los, turned = links.los.copy(), False
    for _, of_paths, piece in links.pieces():
        witness = _Witness(rows, layout, row_of_path[of_paths])
        _check_flags(piece, witness)
        if piece.ends_m is not None:
            offset_m = piece.ends_m[:, 1] - piece.ends_m[:, 0]
            _check_lengths(piece, offset_m, witness)
            if flagged:
                turned |= _check_directions(piece, offset_m, witness)
            else:
                los[of_paths][_matching_paths(piece, offset_m)] = True
    if flagged:
        return links.with_notes(arrays_turned=turned)
    if links.ends_m is None:
        return links.with_notes("With no positions and no column los, no link counts as LOS.")
    note = f"With no column los, {los.sum():,} LOS paths were found from the positions."
    return links.with_notes(note, los=los)


def _check_flags(links: SiteLinks, witness: _Witness) -> None:
    marked = np.flatnonzero(links.los)
    link = links.link_of_path[marked]
    cause = "this link has a LOS path already. Mark only the direct one."
    witness.refuse(np.diff(link) == 0, marked[1:], "los", cause)
    if links.ends_m is None:
        length_m, shortest_m = SPEED_OF_LIGHT_M_S * links.delay_s[marked], _shortest_m(links)[link]
        cause = "the LOS path is {:.4g} m long, but another of its link is only {:.4g} m."
        late = length_m - shortest_m > _slack_m(length_m)
        witness.refuse(late, marked, "los", cause, length_m, shortest_m)
        # Arrivals may be in each receiver's own frame, but then they would not all be like this.
        same_way = _apart_rad(links.departure(marked), links.arrival(marked)) < SLACK_RAD
        cause = f"every LOS path arrives in the direction that it leaves in. {_ARRIVAL}"
        witness.refuse(same_way & same_way.all(), marked, witness.layout.angles[2], cause)


def _check_lengths(links: SiteLinks, offset_m: np.ndarray, witness: _Witness) -> None:
    direct, distance_m = links.direct_path, np.linalg.norm(offset_m, axis=1)
    length_m, shortest_m = SPEED_OF_LIGHT_M_S * links.delay_s[direct], _shortest_m(links)
    for error_m, path, stated_m in (
        (np.where(links.has_los, np.abs(length_m - distance_m), 0), "the LOS path", length_m),
        (distance_m - shortest_m, "this link's earliest path", shortest_m),
    ):
        cause = (
            f"{path} is {{:.4g}} m long, but the positions are {{:.4g}} m apart. "
            "Delays must be absolute, and positions in metres."
        )
        wrong = error_m > _slack_m(distance_m)
        witness.refuse(wrong, direct, witness.layout.delay, cause, stated_m, distance_m)


def _check_directions(links: SiteLinks, offset_m: np.ndarray, witness: _Witness) -> bool:
    """Whether a LOS path is off the line between the positions, which only turned arrays excuse."""
    marked, offset_m = np.flatnonzero(links.los), offset_m[links.has_los]
    distance_m, names = np.linalg.norm(offset_m, axis=1), witness.layout.angles
    toward = offset_m / distance_m[:, None]
    for stated, expected, columns, convention in (
        (links.departure(marked), toward, names[:2], ""),
        (links.arrival(marked), -toward, names[2:], f" {_ARRIVAL}"),
    ):
        error_rad = _apart_rad(stated, expected)
        astray = error_rad > SLACK_RAD + _SLACK_M / distance_m
        if astray.any() and witness.rows.arrays_may_turn:
            return True
        tilted = np.abs(stated[:, 2] - expected[:, 2]) > error_rad / 2
        cause = (
            "the LOS path is {:.3g} degrees off the line between the positions. Azimuths run from "
            f"+x toward +y; _zen_ is measured from +z, and _el_ from the horizon.{convention}"
        )
        for blamed, column in zip((~tilted, tilted), columns, strict=True):
            witness.refuse(astray & blamed, marked, column, cause, np.degrees(error_rad))
    return False


def _matching_paths(links: SiteLinks, offset_m: np.ndarray) -> np.ndarray:
    """The earliest paths that run straight from one position to the other."""
    earliest, distance_m = links.direct_path, np.linalg.norm(offset_m, axis=1)
    toward = offset_m / distance_m[:, None]
    astray_rad = np.maximum(
        _apart_rad(links.departure(earliest), toward), _apart_rad(links.arrival(earliest), -toward)
    )
    as_long = np.abs(_shortest_m(links) - distance_m) <= _MATCH_M + _MATCH_SHARE * distance_m
    return earliest[as_long & (astray_rad <= SLACK_RAD + _MATCH_M / distance_m)]


def _shortest_m(links: SiteLinks) -> np.ndarray:
    return SPEED_OF_LIGHT_M_S * np.minimum.reduceat(links.delay_s, links.first_path)


def _slack_m(distance_m: np.ndarray) -> np.ndarray:
    return _SLACK_M + _SLACK_SHARE * distance_m


def _apart_rad(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The angles between unit vectors."""
    return np.arccos(np.clip(np.einsum("ij,ij->i", first, second), -1, 1))
