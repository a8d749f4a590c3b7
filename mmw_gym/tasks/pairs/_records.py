"""The arrays of a batch of beam pairs, as kernels read them."""

from typing import NamedTuple

import numpy as np

from mmw_gym.devices._records import DeviceRecord

# Streams of random numbers
DATA_NOISE, BROADCAST_NOISE, PROBE_NOISE, ACCESS_NOISE, RANGE_NOISE = range(48, 53)
REPORT_LOSS, SENSOR_NOISE, SENSOR_HEADING, FIX_NOISE = range(53, 57)

LINK = np.dtype(
    [
        ("frame", np.int64),  # the one about to be played
        ("key", np.uint64),  # of that frame's random numbers
        ("route_rate", np.float64),  # the sum of log(1 + best SNR) over the route
        ("placed", np.bool_),  # whether the channel says where the handset is in every frame
        ("sensor_heading", np.complex128),  # the sensor's fixed turn about the vertical
        ("sensor_errors", np.float64, 3),  # in deviations, about each axis
        ("fix_errors", np.float64, 2),  # likewise, along x and y
        ("told_m", np.float64, 3),  # the latest position that the policy was told, or NaN
    ],
    align=True,
)
FRAME = np.dtype(
    [
        ("score", np.float64),  # this frame's term of it
        ("snr_db", np.float64),
        ("best_snr_db", np.float64),
        ("best_snr", np.float64),
        ("position_error_m", np.float64),
        ("time_s", np.float64),
        ("x_m", np.float64),
        ("y_m", np.float64),
        ("transactions", np.int32),
        ("tx", np.int16),
        ("rx", np.int16),
        ("best_tx", np.int16),
        ("best_rx", np.int16),
        ("lost", np.bool_),  # to probes that left no room for the data
        ("empty", np.bool_),  # no path arrived, so there was nothing to deliver
        ("top1", np.bool_),
        ("best_panel", np.bool_),
    ],
    align=True,
)
HEARD = np.dtype(  # the scalars of what one frame measured. `PairReport` says what each means.
    [
        ("has_report", np.bool_),
        ("has_range", np.bool_),
        ("reported_frame", np.int64),
        ("tx", np.int64),
        ("rx", np.int64),
        ("listen", np.int64),
        ("probes", np.int64),  # how many
        ("data_db", np.float64),
        ("range_m", np.float64),
        ("position_m", np.float64, 3),
    ],
    align=True,
)
SENSED = np.dtype(  # what is known of the frame about to be played
    [
        ("frame_index", np.int64),
        ("time_s", np.float64),
        ("elapsed_s", np.float64),
        ("has_attitude", np.bool_),
        ("has_fix", np.bool_),
        ("attitude", np.float64, (3, 3)),
        ("fix_m", np.float64, 3),
        ("base_station_m", np.float64, 3),
    ],
    align=True,
)


class Heard(NamedTuple):
    """Reports of measured frames, one in each slot."""

    head: np.ndarray  # [slot] of HEARD
    broadcast_db: np.ndarray  # [slot, broadcast beam], float32
    probes: np.ndarray  # [slot, probe], int16
    probe_db: np.ndarray  # [slot, probe], float32


def empty_heard(slots: int, broadcast_beams: int, most_probes: int) -> Heard:
    return Heard(
        np.zeros(slots, HEARD),
        np.zeros((slots, broadcast_beams), np.float32),
        np.zeros((slots, most_probes), np.int16),
        np.zeros((slots, most_probes), np.float32),
    )


class Inbox(NamedTuple):
    """All that has reached each row's policy for this frame. Views and scripts read only this."""

    sensed: np.ndarray  # [row] of SENSED
    heard: Heard  # a slot for each row
    access_db: np.ndarray  # [row, broadcast beam, receive beam], float32


def empty_inbox(rows: int, broadcast_beams: int, receive_beams: int, most_probes: int) -> Inbox:
    return Inbox(
        np.zeros(rows, SENSED),
        empty_heard(rows, broadcast_beams, most_probes),
        np.zeros((rows, broadcast_beams, receive_beams), np.float32),
    )


class Schedules(NamedTuple):
    """A schedule for each row."""

    beams: np.ndarray  # [row, (tx, rx, listen, how many probes)], int64
    probes: np.ndarray  # [row, probe], int16


TX, RX, LISTEN, PROBES = range(4)


class Setup(NamedTuple):
    """What a task fixes."""

    base_station: DeviceRecord
    handset: DeviceRecord
    directions: np.ndarray  # [narrow beam, xyz]
    panels: np.ndarray  # of each receive beam
    symbols: int
    range_information: float  # that an energy of 1 has of a path's length
    report_delay: int
    report_loss: float
    ranging: bool
    sensor: int
    fix_error_m: float  # NaN for no fix


SENSORS = ("none", "gyro", "compass")
NO_SENSOR, GYRO, COMPASS = range(3)


class State(NamedTuple):
    links: np.ndarray  # [row] of LINK
    frames: np.ndarray  # [row, frame] of FRAME
    attitudes: np.ndarray  # [row, frame, 3, 3]: the true ones
    in_flight: Heard  # `report_delay` slots for each row, used in turn
    inbox: Inbox


class Workspace(NamedTuple):
    """Room for one thread to work in."""

    gains: np.ndarray  # for `all_gains`
    sent: np.ndarray  # [ray, beam of the base station]
    caught: np.ndarray  # [ray, beam of the handset]
    sums: np.ndarray  # [beam of the base station]
    bounds: np.ndarray  # [beam of the handset]
