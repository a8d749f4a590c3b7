"""What a policy for beam pairs sees, and what it can do."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmw_gym.protocol._policy import EpisodeRandomness
from mmw_gym.support._errors import InputError


@dataclass(frozen=True, slots=True, init=False)
class Schedule:
    """All that happens in one frame. Beams are indices into each device's `beams`.

    Attributes:
        tx: the base station's narrow beam that carries the data.
        rx: the handset's beam that receives the data, and hears the probes.
        listen: the handset's beam that hears all the broadcast beams. That is free.
        probes: narrow beams to try. Each costs a transaction, and any at all cost the overhead.
    """

    tx: int
    rx: int
    listen: int
    probes: tuple[int, ...]

    def __init__(self, tx: int, rx: int, listen: int, probes: Iterable[int] = ()) -> None:
        try:
            listed = tuple(_index("probe", probe) for probe in probes)
        except TypeError:
            raise InputError(f"probes={probes!r} is not allowed: give a list of beams.") from None
        if len(set(listed)) < len(listed):
            twice = next(beam for beam in listed if listed.count(beam) > 1)
            raise InputError(f"The probe {twice} is listed twice. List each beam once.")
        object.__setattr__(self, "tx", _index("tx", tx))
        object.__setattr__(self, "rx", _index("rx", rx))
        object.__setattr__(self, "listen", _index("listen", listen))
        object.__setattr__(self, "probes", listed)


def _index(name: str, value: Any) -> int:
    if isinstance(value, bool | np.bool_) or not isinstance(value, int | np.integer):
        raise InputError(f"A schedule's {name} is {value!r}: give a beam's index, a whole number.")
    return operator.index(value)


@dataclass(slots=True, kw_only=True)
class PairReport:
    """All that reaches a policy before it schedules a frame. What has not come is None.

    Powers are measured SNRs, with noise, to the nearest dB.

    Attributes:
        frame_index: the frame about to be played, from 0.
        time_s: when it begins, since the route's start.
        elapsed_s: the time since the frame before.
        attitude: the sensor's reading for this frame: a 3 x 3 matrix from the handset's axes to
            the sensor's frame, whose z is up.
        fix_m: the out-of-band (x, y, z) of the handset in this frame.
        access_db: in the first frame, each broadcast beam's power with each receive beam.
        reported_frame: the earlier frame that the remaining fields are about.
        schedule: what was scheduled in that frame.
        data_db: the power of its data's pair.
        broadcast_db: of each broadcast beam, heard with `schedule.listen`.
        probe_db: of each of `schedule.probes`, heard with `schedule.rx`.
        range_m: the length of the path that the data's pair lit most, if that was heard.
        position_m: the in-band (x, y, z): that far from the base station, along the strongest
            narrow beam of the report. A reflection puts it at the handset's mirror image.
    """

    frame_index: int
    time_s: float
    elapsed_s: float
    attitude: np.ndarray | None = None
    fix_m: np.ndarray | None = None
    access_db: np.ndarray | None = None
    reported_frame: int | None = None
    schedule: Schedule | None = None
    data_db: float | None = None
    broadcast_db: np.ndarray | None = None
    probe_db: np.ndarray | None = None
    range_m: float | None = None
    position_m: np.ndarray | None = None


class PairContext(EpisodeRandomness):
    """What a policy for beam pairs is told as a route starts.

    Attributes:
        base_station: its `Device`, whose axes are the site's: it faces +x, and z is up.
        handset: its `Device`.
        base_station_m: where the base station is.
        radio: the signal's `symbols` and `bandwidth_hz`. Its arrays play no part.
        frame: the transactions in a frame.
        probe_overhead: what a frame's probes cost beyond one transaction each.
        report_delay: how many frames a report takes.
        sensor: "gyro", "compass" or "none".
        ranging: whether reports have a range and an in-band position.
        fix_error_m: the RMS error of the fix, or None if there is none.
    """

    def __init__(
        self,
        *,
        base_station: Any,
        handset: Any,
        base_station_m: np.ndarray,
        radio: Any,
        frame: int,
        probe_overhead: int,
        report_delay: int,
        sensor: str,
        ranging: bool,
        fix_error_m: float | None,
        seed: int,
    ) -> None:
        super().__init__(seed)
        self.base_station = base_station
        self.handset = handset
        self.base_station_m = base_station_m
        self.radio = radio
        self.frame = frame
        self.probe_overhead = probe_overhead
        self.report_delay = report_delay
        self.sensor = sensor
        self.ranging = ranging
        self.fix_error_m = fix_error_m

    @property
    def most_probes(self) -> int:
        """More than this many leave no room for the data, and lose the frame."""
        return max(self.frame - 1 - self.probe_overhead, 0)
