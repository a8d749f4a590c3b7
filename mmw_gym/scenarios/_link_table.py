"""Ray-traced links as the engine reads them: in the model's plane, scaled to the link budget."""

from typing import NamedTuple

import numpy as np

# The plane of a link holds the transmit array's axis (y) and the receiver (x >= 0).
TRACED_PATH = np.dtype(
    [
        ("length_m", np.float64),
        ("u_tx", np.float64),
        ("arrival_x", np.float64),  # the unit vector to where the path comes from, projected
        ("arrival_y", np.float64),
        ("gain", np.complex128),  # with the link budget, so that |gain|^2 is an SNR
        ("los", np.bool_),
    ],
    align=True,
)
TRACED_LINK = np.dtype(
    [
        ("first_path", np.int64),
        ("paths", np.int64),
        ("x_m", np.float64),  # NaN where neither positions nor a LOS path place the receiver
        ("y_m", np.float64),
        ("best_snr", np.float64),
    ]
)


class LinkTable(NamedTuple):
    """Links to draw from. Each owns a run of `paths`, in order of falling power."""

    links: np.ndarray  # of TRACED_LINK
    paths: np.ndarray  # of TRACED_PATH


TRACED_FRAME = np.dtype(
    [
        ("link", np.int64),  # an index into `links`, or NO_LINK where no path arrives
        ("time_s", np.float64),
        ("x_m", np.float64),  # as in TRACED_LINK, for frames with no link too
        ("y_m", np.float64),
    ]
)
TRACED_ROUTE = np.dtype([("first_frame", np.int64), ("frames", np.int64)])


class RouteTable(NamedTuple):
    """Routes to draw from. Each owns a run of `frames`, in order of time, with a link in some."""

    routes: np.ndarray  # of TRACED_ROUTE
    frames: np.ndarray  # of TRACED_FRAME
    links: np.ndarray  # of TRACED_LINK
    paths: np.ndarray  # of TRACED_PATH
