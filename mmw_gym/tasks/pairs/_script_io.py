"""Between the engine's arrays and the objects that a script for beam pairs deals in."""

from collections.abc import Sequence

import numpy as np

from mmw_gym.protocol._pairs import PairReport, Schedule
from mmw_gym.support._errors import InputError
from mmw_gym.tasks.pairs._records import Inbox, Schedules


def reports_of(inbox: Inbox, rows: np.ndarray) -> list[PairReport]:
    """Each row's report. They are copies, with no way back to the engine."""
    sensed = inbox.sensed[rows]
    heads = inbox.heard.head[rows]
    # Rows of one copy cost far less than a copy for each row.
    attitudes = sensed["attitude"].copy()
    fixes_m = sensed["fix_m"].copy()
    positions_m = heads["position_m"].copy()
    broadcast_db = inbox.heard.broadcast_db[rows].astype(np.float64)
    clocks = sensed[["frame_index", "time_s", "elapsed_s", "has_attitude", "has_fix"]].tolist()
    beams = heads[["tx", "rx", "listen", "probes"]].tolist()
    figures = heads[["has_report", "has_range", "reported_frame", "data_db", "range_m"]].tolist()
    reports = []
    for index, row in enumerate(rows.tolist()):
        frame, time_s, elapsed_s, has_attitude, has_fix = clocks[index]
        report = PairReport(frame_index=frame, time_s=time_s, elapsed_s=elapsed_s)
        if has_attitude:
            report.attitude = attitudes[index]
        if has_fix:
            report.fix_m = fixes_m[index]
        if frame == 0:
            report.access_db = inbox.access_db[row].astype(np.float64)
        has_report, has_range, reported_frame, data_db, range_m = figures[index]
        if has_report:
            tx, rx, listen, probes = beams[index]
            report.reported_frame = reported_frame
            report.schedule = Schedule(tx, rx, listen, inbox.heard.probes[row, :probes].tolist())
            report.data_db = data_db
            report.broadcast_db = broadcast_db[index]
            report.probe_db = inbox.heard.probe_db[row, :probes].astype(np.float64)
            if has_range:
                report.range_m = range_m
                report.position_m = positions_m[index]
        reports.append(report)
    return reports


def check_schedule(action: object, narrow: int, receivers: int) -> None:
    if not isinstance(action, Schedule):
        raise InputError(f"In beam pairs `act` must return a Schedule, not {action!r}.")
    for name, beam in ("tx", action.tx), *(("probe", probe) for probe in action.probes):
        if not 0 <= beam < narrow:
            raise InputError(
                f"The schedule's {name} is {beam}: it must be one of the base station's narrow "
                f"beams, from 0 to {narrow - 1}."
            )
    for name, beam in ("rx", action.rx), ("listen", action.listen):
        if not 0 <= beam < receivers:
            raise InputError(
                f"The schedule's {name} is {beam}: it must be one of the handset's beams, from 0 "
                f"to {receivers - 1}."
            )


def schedules_of(actions: Sequence[Schedule], rows: Sequence[int], episodes: int) -> Schedules:
    """For these rows, from actions that have passed `check_schedule`."""
    beams = np.zeros((episodes, 4), np.int64)
    beams[rows] = [(own.tx, own.rx, own.listen, len(own.probes)) for own in actions]
    probes = np.zeros((episodes, max(len(own.probes) for own in actions)), np.int16)
    for row, action in zip(rows, actions, strict=True):
        if action.probes:
            probes[row, : len(action.probes)] = action.probes
    return Schedules(beams, probes)
