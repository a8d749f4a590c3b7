"""Attitudes against SciPy's, and the handset's turning against its closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from mmw_gym import InputError
from mmw_gym.physics._rotations import attitude_angles, attitude_matrix, checked_attitude
from mmw_gym.scenarios.moving._scenario import MovingScenario
from mmw_gym.scenarios.spatial._sampled import SampledSpatialRoutes
from mmw_gym.scenarios.spatial._turning import SampledTurning
from spatial.batches import attitudes_of, begun

ANGLE = st.floats(-np.pi, np.pi)


def routes(episodes, frames=25, frame_s=0.04, first=0):
    scenario = MovingScenario(area={"x_m": (5, 9), "y_m": (-2, 2)}, frames=frames, frame_s=frame_s)
    return begun(SampledSpatialRoutes(scenario), episodes, first)


def angles_of(attitudes):
    """The bearing, downtilt and slant, each by row and frame."""
    angles = Rotation.from_matrix(attitudes.reshape(-1, 3, 3)).as_euler("ZYX")
    return angles.T.reshape(3, *attitudes.shape[:2])


@settings(derandomize=True, max_examples=40, deadline=None)
@given(ANGLE, ANGLE | st.just(np.pi / 2), ANGLE)
def test_an_attitude_is_scipys_zyx_and_gives_its_angles_back(bearing, downtilt, slant):
    expected = Rotation.from_euler("ZYX", [bearing, downtilt, slant]).as_matrix()
    np.testing.assert_allclose(attitude_matrix(bearing, downtilt, slant), expected, atol=1e-12)
    np.testing.assert_allclose(attitude_matrix(*attitude_angles(expected)), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (2 * np.eye(3), "no rotation"),
        (np.diag([1, 1, -1]), "mirror"),
        ((150, -20, 10), "degrees"),
        ((0, np.nan, 0), "not finite"),
        ("north", "must be"),
    ],
)
def test_what_is_no_rotation_is_refused(value, cause):
    with pytest.raises(InputError, match=cause):
        checked_attitude("attitude", value)


@pytest.mark.parametrize(("frames", "frame_s"), [(75, 0.04), (2, 1.5)])
def test_the_bearing_spreads_as_a_wandering_rate_does_at_any_pace(frames, frame_s):
    attitudes = attitudes_of(SampledTurning(0.1, 0), routes(2000, frames, frame_s))
    bearing = np.unwrap(angles_of(attitudes[:, [0, 1, -1]])[0])
    for turned, time_s in zip((bearing[:, 1:] - bearing[:, :1]).T, (frame_s, 3), strict=True):
        variance = 2 * 0.1**2 * (time_s - 1 + np.exp(-time_s))
        assert turned.std() == pytest.approx(np.sqrt(variance), rel=0.05)
    assert abs(np.exp(1j * bearing[:, 0]).mean()) < 0.06


def test_the_downtilt_sways_once_a_second_and_the_slant_stays():
    _, downtilt, slant = np.degrees(angles_of(attitudes_of(SampledTurning(), routes(300))))
    middle = downtilt[:, :25].mean(axis=1)
    np.testing.assert_allclose(downtilt[:, :25].std(axis=1), 3 / np.sqrt(2))
    np.testing.assert_allclose(downtilt[:, 25], downtilt[:, 0])
    np.testing.assert_allclose([middle.min(), middle.max()], [-40, 0], atol=1)
    np.testing.assert_allclose([slant.min(), slant.max()], [-15, 15], atol=1)
    assert np.ptp(slant, axis=1).max() < 1e-9


def test_a_fixed_attitude_is_the_first_frames_exactly():
    attitudes = attitudes_of(SampledTurning(1, 0.5), routes(3), fixed=(2.6, -0.35, 0.17))
    expected = Rotation.from_euler("ZYX", (2.6, -0.35, 0.17)).as_matrix()
    np.testing.assert_allclose(attitudes[:, 0], [expected] * 3, atol=1e-14)
    assert abs(attitudes[:, -1] - expected).max() > 0.1


def test_the_turning_depends_on_the_episode_alone():
    alone = attitudes_of(SampledTurning(), routes(1, first=2))
    assert np.array_equal(alone[0], attitudes_of(SampledTurning(), routes(4))[2])
