"""The position: the latest range, in the belief's direction."""

from mmw_gym.numerics._jit import Record, jitable
from mmw_gym.physics._fisher import information_per_energy
from mmw_gym.receivers._reporting import WIDEST_RAD, report_no_position, report_pose, set_diagonal


@jitable
def note_range(radio: Record, range_m: float, reported_power: float, track: Record) -> None:
    """Keep a new range, with the variance that the reported power implies."""
    track.range_m, track.range_drift_m = range_m, 0.0
    track.range_variance = 1 / (information_per_energy(radio)[0] * radio.symbols * reported_power)


@jitable
def report_position(track: Record, estimate: Record) -> None:
    """Call it once the estimate has its AOD."""
    if track.range_variance == 0:
        report_no_position(estimate)
        return
    variance = track.range_variance + track.range_drift_m**2
    set_diagonal(estimate.covariance, variance, estimate.aod_std_rad**2, 0.0)
    report_pose(estimate, track.range_m, estimate.aod_rad, 0.0)
    _forget_orientation(estimate)


@jitable
def _forget_orientation(estimate: Record) -> None:
    """Powers give no angle of arrival."""
    for axis in range(2):
        estimate.covariance[axis, 2] = estimate.covariance[2, axis] = 0.0
    estimate.orientation_rad, estimate.covariance[2, 2], estimate.paths = 0.0, WIDEST_RAD**2, 0
