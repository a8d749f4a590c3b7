"""Holding the paths against the positions, and finding the LOS where a source does not mark it."""

import numpy as np

from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S
from mmw_gym.scenarios.channels._columns import Layout
from mmw_gym.scenarios.channels._links import Links
from mmw_gym.scenarios.channels._rows import Rows

# A contradiction lies beyond rounding to 0.1 m, a nanosecond and a degree, and beyond c = 3e8 m/s.
_SLACK_M, _SLACK_SHARE, SLACK_RAD = 0.25, 0.005, 0.02
# Without a flag the match must be closer, or a grazing reflection would pass for the LOS.
_MATCH_M, _MATCH_SHARE = 0.02, 0.001
_APART_M = 1e-3


def settle_line_of_sight(
    links: Links, rows: Rows, layout: Layout, row_of_path: np.ndarray, flagged: bool
) -> Links:
    """Refuse what geometry rules out. Unless the LOS is `flagged`, find it from the positions."""

    def refuse(
        wrong: np.ndarray, paths: np.ndarray, column: str, cause: str, *values: np.ndarray
    ) -> None:
        if wrong.any():
            at = wrong.argmax()
            cause = cause.format(*(value[at] for value in values))
            raise rows.error(row_of_path[paths[at]], column, cause)

    marked = np.flatnonzero(links.los)
    again = np.diff(links.link_of_path[marked]) == 0
    refuse(again, marked[1:], "los", "this link has a LOS path already. Mark only the direct one.")
    direct, has_los = links.direct_path, links.has_los
    length_m = SPEED_OF_LIGHT_M_S * links.delay_s[direct]
    shortest_m = SPEED_OF_LIGHT_M_S * np.minimum.reduceat(links.delay_s, links.first_path)
    reversed_arrival = "An arrival points from the receiver to where the path comes from."

    if links.ends_m is None:
        cause = "the LOS path is {:.4g} m long, but another of its link is only {:.4g} m."
        refuse(
            length_m - shortest_m > _slack_m(length_m), direct, "los", cause, length_m, shortest_m
        )
        same_way = _apart(links.departure(marked), links.arrival(marked)) < SLACK_RAD
        cause = f"every LOS path arrives in the direction that it leaves in. {reversed_arrival}"
        refuse(same_way & same_way.all(), marked, layout.angles[2], cause)
        note = "With neither positions nor a column los, no link has a LOS or a position bound."
        return links if flagged else links.with_notes(note)

    offset_m = links.ends_m[:, 1] - links.ends_m[:, 0]
    distance_m = np.linalg.norm(offset_m, axis=1)
    refuse(distance_m < _APART_M, direct, "rx_x", "the receiver is on top of the transmitter.")
    excess_m = np.where(has_los, np.abs(length_m - distance_m), 0)
    for wrong_m, path, measured_m in (
        (excess_m, "the LOS path", length_m),
        (distance_m - shortest_m, "this link's earliest path", shortest_m),
    ):
        cause = (
            f"{path} is {{:.4g}} m long, but the positions are {{:.4g}} m apart. "
            "Delays must be absolute, and positions in metres."
        )
        refuse(wrong_m > _slack_m(distance_m), direct, layout.delay, cause, measured_m, distance_m)

    toward = offset_m / distance_m[:, None]
    departure_rad = _apart(links.departure(direct), toward)
    arrival_rad = _apart(links.arrival(direct), -toward)
    astray_rad = np.maximum(departure_rad, arrival_rad)
    if not flagged:
        found = np.abs(length_m - distance_m) <= _MATCH_M + _MATCH_SHARE * distance_m
        found &= astray_rad <= SLACK_RAD + _MATCH_M / distance_m
        los = np.zeros_like(links.los)
        los[direct[found]] = True
        note = f"With no column los, {found.sum():,} LOS paths were found from the positions."
        return links.with_notes(note, los=los)

    slack_rad = np.where(has_los, SLACK_RAD + _SLACK_M / distance_m, np.inf)
    if rows.arrays_may_turn:
        return links.with_notes(arrays_turned=bool((astray_rad > slack_rad).any()))
    for error_rad, stated, expected, columns, convention in (
        (departure_rad, links.aod_zen_rad, toward, layout.angles[:2], ""),
        (arrival_rad, links.aoa_zen_rad, -toward, layout.angles[2:], f" {reversed_arrival}"),
    ):
        tilted = np.abs(np.cos(stated[direct]) - expected[:, 2]) > error_rad / 2
        cause = (
            "the LOS path is {:.3g} degrees off the line between the positions. Azimuths run from "
            f"+x toward +y; _zen_ is measured from +z, and _el_ from the horizon.{convention}"
        )
        for wrong, column in zip((~tilted, tilted), columns, strict=True):
            refuse(wrong & (error_rad > slack_rad), direct, column, cause, np.degrees(error_rad))
    return links


def _slack_m(distance_m: np.ndarray) -> np.ndarray:
    return _SLACK_M + _SLACK_SHARE * distance_m


def _apart(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The angles between unit vectors, in radians."""
    return np.arccos(np.clip(np.einsum("ij,ij->i", first, second), -1, 1))
