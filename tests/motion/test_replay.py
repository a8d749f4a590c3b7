"""Playing stretches of a recording, whose downtilt tells the time at which it was recorded."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from mmw_gym import InputError, load_motion
from mmw_gym.scenarios.moving._scenario import MovingScenario
from mmw_gym.scenarios.spatial._recorded_turning import RecordedTurning
from mmw_gym.scenarios.spatial._sampled import SampledSpatialRoutes
from spatial.batches import attitudes_of, begun

# Unbroken from 0 to 4 s, 5 to 5.5 s and 6 to 21.5 s: 20 s in all, of which 6 s are for testing.
TIME = np.concatenate([np.linspace(0, 4, 41), np.linspace(5, 5.5, 6), np.linspace(6, 21.5, 63)])
TILT_RAD_S = 0.02


def recording(turning_rad_s=0.0):
    """Every other quaternion is negated, which is the same attitude."""
    angles = np.c_[turning_rad_s * TIME, TILT_RAD_S * TIME, 0 * TIME]
    signs = (-1) ** np.arange(len(TIME))[:, None]
    table = np.c_[TIME, signs * Rotation.from_euler("ZYX", angles).as_quat()]
    return load_motion(table, axes="handset", quaternion_order="xyzw")


def routes(episodes, frames=25, first=0):
    scenario = MovingScenario(area={"x_m": (5, 9), "y_m": (-2, 2)}, frames=frames)
    return begun(SampledSpatialRoutes(scenario), episodes, first)


def recorded_times(attitudes):
    return np.arcsin(-attitudes[..., 2, 0]) / TILT_RAD_S


def test_stretches_are_spread_evenly_and_bridge_no_gap():
    attitudes = attitudes_of(RecordedTurning(recording(), "all", 1), routes(2000))
    times = recorded_times(attitudes)
    np.testing.assert_allclose(np.diff(times), 0.04, atol=1e-9)
    counts, _ = np.histogram(times[:, 0], [0, 3.0001, 6, 13.25, 20.5001])
    np.testing.assert_allclose(counts / 2000, np.array([3, 0, 7.25, 7.25]) / 17.5, rtol=0.12)
    assert abs((attitudes[:, 0, 0, 0] + 1j * attitudes[:, 0, 1, 0]).mean()) < 0.06


def test_training_and_testing_share_no_moment():
    train, test = (
        recorded_times(attitudes_of(RecordedTurning(recording(), split, 1), routes(500)))
        for split in ("train", "test")
    )
    assert 15.3 < train.max() < 15.5001
    assert 15.4999 < test.min() < 15.7


def test_frames_are_interpolated_as_scipy_does():
    motion = recording(turning_rad_s=3)
    played = attitudes_of(RecordedTurning(motion, "all", 15.5), routes(1, frames=387))[0]
    slerp = Slerp(TIME, Rotation.from_matrix(motion.attitudes))
    errors = []
    for start_s in np.linspace(6, 6.02, 201):
        expected = slerp(np.minimum(start_s + 0.04 * np.arange(388), 21.5)).as_matrix()
        turns = played @ expected.transpose(0, 2, 1)
        errors.append(max(np.ptp(turns, axis=0).max(), abs(turns[:, 2] - (0, 0, 1)).max()))
    assert min(errors) < 1e-5


def test_a_fixed_first_attitude_keeps_the_recorded_turns():
    turning = RecordedTurning(recording(turning_rad_s=1), "all", 1)
    free = attitudes_of(turning, routes(3))
    fixed = attitudes_of(turning, routes(3), fixed=(2.6, -0.35, 0.17))
    expected = Rotation.from_euler("ZYX", (2.6, -0.35, 0.17)).as_matrix()
    np.testing.assert_allclose(fixed[:, 0], [expected] * 3, atol=1e-12)
    free_turn, fixed_turn = (
        Rotation.from_matrix(each[:, -1] @ each[:, 0].transpose(0, 2, 1)).as_rotvec()
        for each in (free, fixed)
    )
    np.testing.assert_allclose(fixed_turn[:, 2], free_turn[:, 2], atol=1e-12)


def test_a_stretch_depends_on_the_episode_alone():
    turning = RecordedTurning(recording(), "all", 1)
    alone = attitudes_of(turning, routes(1, first=2))
    assert np.array_equal(alone[0], attitudes_of(turning, routes(4))[2])


def test_a_recording_shorter_than_a_route_is_refused():
    with pytest.raises(InputError, match=r"test part .* lasts 6 s, from index 85 to index 109"):
        RecordedTurning(recording(), "test", 7)
    with pytest.raises(InputError, match="shorter than a route, which lasts 8 s"):
        attitudes_of(RecordedTurning(recording(), "test", 1), routes(1, frames=200))
