"""`PoseFilter`, against the truth."""

import copy
import math
import pickle

import numpy as np
import pytest
from scipy.stats import chi2

from mmw_baselines import PairsJpbs, PairsRoundRobin
from mmw_gym import InputError, PoseFilter, Schedule
from pairs.sites import FACING, make, open_ground, played, standing


def errors_of(pose, truth):
    bearing_rad = math.atan2(truth.attitude[1, 0], truth.attitude[0, 0])
    turn_rad = math.remainder(pose.heading_rad - bearing_rad, math.tau)
    return pose.position_m - truth.position_m, turn_rad


def shares_within_90(env, routes):
    """Of every fifth frame, those whose regions hold the true position, and the true heading."""
    script = PairsJpbs()
    held = []
    for seed in range(routes):
        for report, _ in played(env, script, seed=seed):
            if report.frame_index % 5 == seed % 5:
                error_m, error_rad = errors_of(script.pose, env.truth)
                covariance = script.pose.covariance
                square = error_m @ np.linalg.solve(covariance[:3, :3], error_m)
                held.append((square, error_rad**2 / covariance[3, 3]))
    return (np.array(held) < chi2.ppf(0.9, [3, 1])).mean(axis=0)


def filtered(env, **reset):
    """The filter at a route's end, on another script's reports."""
    for report, _ in played(env, PairsRoundRobin(), **reset):
        if report.frame_index == 0:
            pose = PoseFilter(env.context)
        pose.update(report)
    return pose


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        *(
            pytest.param(keywords, marks=pytest.mark.slow)
            for keywords in (
                {"sensor": "none"},
                {"sensor": "compass", "fix_error_m": 1.0},
                {"report_delay": 4, "report_loss": 0.3},
                {"snr_offset_db": -12},
            )
        ),
    ],
    ids=str,
)
def test_the_90_percent_regions_hold_a_lone_line_of_sight_in_80_to_97(keywords, tmp_path):
    for share in shares_within_90(make(scenario=open_ground(tmp_path), **keywords), 40):
        assert 0.8 <= share <= 0.97


@pytest.mark.parametrize("sensor", ["gyro", "compass", "none"])
def test_it_finds_a_handset_that_stands_still(sensor, tmp_path):
    env = standing(tmp_path, frames=50, sensor=sensor)
    pose = filtered(env, seed=0, options=FACING)
    error_m, error_rad = errors_of(pose, env.truth)
    assert np.linalg.norm(error_m) < 0.3
    assert abs(error_rad) < math.radians(6)
    sent, caught = pose.beam_gains()
    snr_db = 10 * math.log10(pose.path_gain * sent[0, 42] * caught[0, 3])
    assert snr_db == pytest.approx(15.379, abs=1)


def test_with_no_range_it_knows_the_direction_and_owns_up_to_the_distance(tmp_path):
    env = standing(tmp_path, frames=50, ranging=False)
    pose = filtered(env, seed=0, options=FACING)
    line = np.array([12, 3, -2.8]) / math.hypot(12, 3, 2.8)
    found = pose.position_m - (0, 0, 4)
    assert found @ line / np.linalg.norm(found) > math.cos(math.radians(1.5))
    assert line @ pose.covariance[:3, :3] @ line > 3**2


def test_a_fix_gives_the_distance_that_no_range_does(tmp_path):
    env = standing(tmp_path, frames=50, ranging=False, fix_error_m=0.2)
    error_m, _ = errors_of(filtered(env, seed=0, options=FACING), env.truth)
    assert np.linalg.norm(error_m) < 0.4


def test_while_it_hears_nothing_it_claims_nothing(tmp_path):
    pose = filtered(standing(tmp_path, frames=10, snr_offset_db=-80), seed=0, options=FACING)
    assert pose.path_gain == 0
    assert (pose.covariance.diagonal() > 3).all()


def test_a_compass_gives_a_reflection_away():
    """With the body in the way, the far wall's reflection is the strongest path."""
    options = {"rx": (14, 0), "attitude": (0, 0, 0)}
    keywords = {"frames": 30, "speed_m_s": 0, "turning_rad_s": 0, "snr_offset_db": 10}
    turns_rad = {}
    for sensor in "gyro", "compass":
        env = make(sensor=sensor, **keywords)
        turns_rad[sensor] = abs(errors_of(filtered(env, seed=0, options=options), env.truth)[1])
    assert turns_rad["gyro"] > 1.5
    assert turns_rad["compass"] < 0.5


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_a_copy_carries_on_as_the_original_does(clone):
    script = PairsJpbs()
    for report, schedule in played(make(frames=20), script, seed=3):
        if report.frame_index == 8:
            twin = clone(script)
        elif report.frame_index > 8:
            assert twin.act(report) == schedule
    assert np.array_equal(twin.pose.covariance, script.pose.covariance)


def test_misuse_is_refused_with_its_cause():
    env = make()
    env.reset(seed=0)
    with pytest.raises(InputError, match="context of beam pairs"):
        PoseFilter(None)
    with pytest.raises(InputError, match="wander_m_s=nan"):
        PoseFilter(env.context, wander_m_s=math.nan)
    pose = PoseFilter(env.context)
    pose.update(env.report)
    with pytest.raises(InputError, match="awaits the report for frame 1"):
        pose.update(env.report)
    env.step(Schedule(0, 0, 0))
    report = env.report
    report.schedule = Schedule(0, 12, 0)
    with pytest.raises(InputError, match="from 0 to 11"):
        pose.update(report)
