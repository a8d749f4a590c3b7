"""The position and the heading of a handset, from the reports of beam pairs."""

import math

import numpy as np

from mmw_gym.devices._kernels import device_record, gain_workspace
from mmw_gym.physics._fisher import information_per_energy
from mmw_gym.physics._radio import radio_record
from mmw_gym.physics._rotations import attitude_angles, attitude_matrix
from mmw_gym.protocol._pairs import PairContext, PairReport
from mmw_gym.support._errors import InputError
from mmw_gym.tasks.pairs._script_io import check_schedule
from mmw_gym.tasks.pairs._sensors import COMPASS_ERROR_RAD, MEMORY_S, SENSOR_ERROR_RAD
from mmw_gym.tasks.pairs.pose._belief import (
    AZIMUTH,
    ELEVATION,
    GAIN,
    HEADING,
    RANGE,
    TILT,
    UNKNOWNS,
    Belief,
    Model,
    empty_belief,
    unit_vector,
)
from mmw_gym.tasks.pairs.pose._outlook import empty_outlook
from mmw_gym.tasks.pairs.pose._search import departures_of, empty_hearings
from mmw_gym.tasks.pairs.pose._track import TRACK, Memory, assume_unheard, follow

# With no sensor the handset is taken to be held like this, give or take these tilts.
_USUAL_ATTITUDE = attitude_matrix(0, math.radians(-20), 0)
_USUAL_TILTS_RAD = (math.radians(9), math.radians(12), 0.0)
_UNREAD_TURNING_RAD_S = 0.02  # with a sensor: a reflection's heading drifts as the handset walks


class PoseFilter:
    """Estimates the handset's position and heading from the reports, and says how sure it is.

    Make one for each route, and give `update` every report in turn. All that it then tells is of
    the frame about to be played, however late the reports come.

    It is an extended Kalman filter on one path. The powers of the base station's beams give that
    path's departure, the range its length, and the powers of the handset's beams its arrival. It
    uses the sensor and the fix where there are any. It finds the strongest path, and leaves it for
    a shorter one, or once it has gone unheard. So while the line of sight is blocked it may follow
    a reflection, which still serves to point beams. If a compass or a fix gives that away, the pose
    is theirs alone. Otherwise it is a mirror image's, and `covariance` does not allow for that.

    Args:
        context: what a script's `reset` is given.
        speed_m_s: the deviation of the handset's velocity along each axis, before any report.
        wander_m_s: the deviation of that velocity's change in a second.
        turning_rad_s: the deviation of the rate of turn. It matters only with no sensor.
    """

    def __init__(
        self,
        context: PairContext,
        *,
        speed_m_s: float = 2.0,
        wander_m_s: float = 0.4,
        turning_rad_s: float = 1.0,
    ) -> None:
        if not isinstance(context, PairContext):
            raise InputError(
                f"A PoseFilter needs the context of beam pairs, not {type(context).__name__}. "
                "Make it in a script's `reset`, and play that with pairs=True."
            )
        spreads = {"speed_m_s": speed_m_s, "wander_m_s": wander_m_s, "turning_rad_s": turning_rad_s}
        for name, value in spreads.items():
            if not isinstance(value, int | float | np.number) or not 0 <= value <= 1000:
                raise InputError(f"{name}={value!r} is not allowed: give a number from 0 to 1000.")
        self._model = _model_of(context, *map(float, spreads.values()))
        self._memory = _empty_memory(context, self._model)
        self._base_station_m = context.base_station_m
        self._frame = 0

    def update(self, report: PairReport) -> None:
        """Take in the next report."""
        if report.frame_index != self._frame:
            raise InputError(
                f"This PoseFilter awaits the report for frame {self._frame}, and got that for "
                f"frame {report.frame_index}. Give it each in turn, and make one for each route."
            )
        memory = self._memory
        slot = self._frame % len(memory.times_s)
        memory.times_s[slot] = report.time_s
        if report.attitude is not None:
            memory.readings[slot] = report.attitude
        memory.fixes_m[slot] = math.nan if report.fix_m is None else report.fix_m
        if report.access_db is not None:
            memory.hearings.amplitudes[:] = 10 ** (report.access_db.T / 20)
            memory.hearings.readings[:] = memory.readings[slot]
            memory.hearings.weights[:] = 1
        measured = (0, 0, 0) if report.schedule is None else self._lay_out(report)
        range_m = math.nan if report.range_m is None else float(report.range_m)
        follow(self._model, memory, self._frame, *measured, range_m)
        self._frame += 1

    def _lay_out(self, report: PairReport) -> tuple[int, int, int]:
        """Copy the powers for the kernel. Returns the receive beams, and how many were sent."""
        schedule = report.schedule
        assert schedule is not None
        narrow = self._model.base_station.narrow
        receivers = self._model.handset.narrow
        check_schedule(schedule, narrow, receivers)
        memory = self._memory
        wide = self._model.base_station.count - narrow
        memory.levels[:wide] = report.broadcast_db
        memory.levels[wide] = report.data_db
        memory.beams[wide] = schedule.tx
        if schedule.probes:
            probed = slice(wide + 1, wide + 1 + len(schedule.probes))
            memory.levels[probed] = report.probe_db
            memory.beams[probed] = schedule.probes
        return schedule.rx, schedule.listen, 1 + len(schedule.probes)

    def _pose(self) -> tuple[Belief, np.ndarray]:
        """The belief and the attitude to tell of. A known reflection's are not the handset's."""
        memory = self._memory
        if not memory.track["reflected"][0]:
            return memory.present, memory.outlook.attitude
        slot = (self._frame - 1) % len(memory.times_s)
        belief = empty_belief()
        assume_unheard(self._model, belief, memory.fixes_m[slot])
        return belief, memory.readings[slot]

    @property
    def position_m(self) -> np.ndarray:
        """The handset's (x, y, z) in the site."""
        mean = self._pose()[0].mean
        direction = np.array(unit_vector(mean[AZIMUTH], mean[ELEVATION]))
        return self._base_station_m + mean[RANGE] * direction

    @property
    def attitude(self) -> np.ndarray:
        """The 3 x 3 matrix from the handset's axes to the site's."""
        return self._pose()[1].copy()

    @property
    def heading_rad(self) -> float:
        """The bearing of that attitude, from -pi to pi."""
        return attitude_angles(self._pose()[1])[0]

    @property
    def covariance(self) -> np.ndarray:
        """Of x, y, z and the heading: 4 x 4. It is very wide until a path has been heard."""
        belief, attitude = self._pose()
        azimuth_rad, elevation_rad, range_m = belief.mean[[AZIMUTH, ELEVATION, RANGE]]
        x, y, z = unit_vector(azimuth_rad, elevation_rad)
        upward = np.array(unit_vector(azimuth_rad, elevation_rad + math.pi / 2))
        slopes = np.zeros((4, UNKNOWNS))
        slopes[:3, RANGE] = x, y, z
        slopes[:2, AZIMUTH] = -range_m * y, range_m * x
        slopes[:3, ELEVATION] = range_m * upward
        slopes[3, HEADING] = 1
        _, sideways, up = attitude[2]
        level = max(sideways * sideways + up * up, 1e-6)
        slopes[3, TILT + 1 : TILT + 3] = sideways / level, up / level
        covariance = slopes @ belief.covariance @ slopes.T
        # The region is an arc about the base station, which these terms widen an ellipsoid to hold.
        angles = belief.covariance[AZIMUTH, AZIMUTH] + belief.covariance[ELEVATION, ELEVATION]
        radial = np.outer((x, y, z), (x, y, z))
        covariance[:3, :3] += radial * (range_m * angles) ** 2 / 2
        covariance[:3, :3] += (np.eye(3) - radial) * belief.covariance[RANGE, RANGE] * angles / 2
        return covariance

    @property
    def path_gain(self) -> float:
        """The path's SNR between antennas of unit gain, before the body: 0 until one is found."""
        return float(self._memory.present.mean[GAIN]) ** 2

    def beam_gains(self) -> tuple[np.ndarray, np.ndarray]:
        """The power gains along the path: of the base station's beams, and of the handset's.

        Each has a column for each of the device's `beams`, and five rows: at the estimate, then
        1.7 deviations to either side of it in azimuth, then in elevation. The handset's include
        the body's loss. A pair's SNR is its two gains times `path_gain`.
        """
        outlook = self._memory.outlook
        sent = outlook.sent.gains[:, : self._model.base_station.narrow].copy()
        return sent, outlook.caught.gains[:, : self._model.handset.narrow] * outlook.body[:, None]


def _model_of(
    context: PairContext, speed_m_s: float, wander_m_s: float, turning_rad_s: float
) -> Model:
    sensed = context.sensor != "none"
    symbols = context.radio.symbols
    fix_error_m = math.nan if context.fix_error_m is None else context.fix_error_m
    return Model(
        base_station=device_record(context.base_station),
        handset=device_record(context.handset),
        height_m=float(context.base_station_m[2]),
        noise=1 / symbols,
        range_information=symbols * float(information_per_energy(radio_record(context.radio))[0]),
        speed_m_s=speed_m_s,
        wander_m_s=wander_m_s,
        heading_rad=COMPASS_ERROR_RAD if context.sensor == "compass" else math.inf,
        turning_rad_s=_UNREAD_TURNING_RAD_S if sensed else turning_rad_s,
        tilts_rad=(SENSOR_ERROR_RAD,) * 3 if sensed else _USUAL_TILTS_RAD,
        fix_m=fix_error_m / math.sqrt(2),
        error_memory_s=MEMORY_S,
    )


def _empty_memory(context: PairContext, model: Model) -> Memory:
    departures = departures_of(context.base_station)
    scratch = max(gain_workspace(context.base_station), gain_workspace(context.handset), key=len)
    slots = context.report_delay + 1
    narrow = model.base_station.narrow
    count = model.base_station.count
    beams = np.zeros(count + 1, np.int64)
    beams[: count - narrow] = range(narrow, count)
    return Memory(
        track=np.zeros(1, TRACK),
        past=empty_belief(),
        present=empty_belief(),
        outlook=empty_outlook(model, scratch),
        hearings=empty_hearings(model, departures),
        departures=departures,
        times_s=np.zeros(slots),
        readings=np.tile(_USUAL_ATTITUDE, (slots, 1, 1)),
        fixes_m=np.full((slots, 3), math.nan),
        beams=beams,
        levels=np.zeros(count + 1),
    )
