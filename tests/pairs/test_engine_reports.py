"""What reaches a policy for beam pairs: its noise against closed forms, and when it comes."""

import dataclasses

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from episodes import assert_same
from mmw_gym import Device, Schedule
from pairs.sites import BASE_STATION_M, EXACT, FACING, IDS, C, actions_of, make, open_ground

SYMBOLS = 64
COPIES = 1500
LEAST_P = 1e-3  # the seeds are fixed, so a test that passes once always does


def standing_copies(folder, **keywords):
    """Many environments in one pose, with their first observations."""
    still = {"scenario": open_ground(folder, (0, 0)), "turning_rad_s": 0, "sway_rad": 0}
    envs = gym.make_vec(EXACT, COPIES, threads=1, **still | {"frames": 3} | keywords)
    return envs, envs.reset(seed=0, options=FACING)[0]


def step_all(envs, tx, rx, listen, probes=()):
    flags = np.zeros((COPIES, 64), np.int8)
    flags[:, list(probes)] = 1
    beams = {"tx": tx, "rx": rx, "listen": listen}
    return envs.step({key: np.full(COPIES, own) for key, own in beams.items()} | {"probes": flags})[
        0
    ]


def assert_measures(levels_db, snrs):
    """2 N times a power is a noncentral chi-square. Spreading each dB out again undoes rounding."""
    assert (levels_db == levels_db.round()).all()
    below, above = (
        stats.ncx2.cdf(2 * SYMBOLS * 10 ** ((levels_db + edge) / 10), 2, 2 * SYMBOLS * snrs)
        for edge in (-0.5, 0.5)
    )
    spread = np.random.default_rng(0).uniform(below, above)
    assert stats.kstest(spread.ravel(), "uniform").pvalue > LEAST_P
    return spread


def assert_normal(values, deviation):
    assert stats.kstest(np.ravel(values) / deviation, "norm").pvalue > LEAST_P


@pytest.mark.parametrize("offset_db", [0, -25])
def test_each_power_has_noise_of_its_own_and_is_rounded_to_the_nearest_db(offset_db, tmp_path):
    envs, first = standing_copies(tmp_path, snr_offset_db=offset_db)
    table = envs.truth[0].snr_table()
    assert_measures(first["access_db"][:100], table[64:].ravel())
    seen, later = (step_all(envs, 42, 3, 2, [41, 42, 7]) for _ in range(2))
    spreads = [
        assert_measures(seen["data_db"], table[42, 3]),
        assert_measures(later["data_db"], table[42, 3]),
        assert_measures(seen["broadcast_db"], table[64:, 2]),
        assert_measures(seen["probe_db"][:, [41, 42, 7]], table[[41, 42, 7], 3]),
    ]
    if offset_db:  # where the noise outweighs the rounding
        spreads.append(assert_measures(first["access_db"][:, 2::12], table[64:, 2]))
        correlations = np.corrcoef(np.hstack(spreads).T)
        assert abs(np.triu(correlations, 1)).max() < 4.5 / np.sqrt(COPIES)


def test_the_range_errs_by_its_bound(tmp_path):
    envs, _ = standing_copies(tmp_path)
    snr = envs.truth[0].snr_table()[42, 3]
    information = 2 * SYMBOLS * snr * (2 * np.pi * 100e6 / C) ** 2 / 12
    seen = step_all(envs, 42, 3, 0)
    assert seen["has_position"].all()
    assert_normal(seen["range_m"] - np.linalg.norm([12, 3, -2.8]), information**-0.5)


def test_a_range_comes_when_the_datas_power_passes_the_threshold(tmp_path):
    envs, _ = standing_copies(tmp_path, snr_offset_db=-26)
    snr = envs.truth[0].snr_table()[42, 3]
    chance = stats.ncx2.sf(2 * np.log(1000), 2, 2 * SYMBOLS * snr)
    ranged = step_all(envs, 42, 3, 0, [41, 43])["has_position"].sum()
    assert 0.2 < chance < 0.8
    assert stats.binomtest(ranged, COPIES, chance).pvalue > LEAST_P


@pytest.mark.parametrize(("probes", "strongest"), [((), 41), ((40, 42), 42), ((3, 60), 41)])
def test_the_position_lies_along_the_reports_strongest_narrow_beam(probes, strongest, tmp_path):
    envs, _ = standing_copies(tmp_path, snr_offset_db=20)
    seen = step_all(envs, 41, 3, 3, probes)
    u = 0.866 * ((strongest % 16 + 0.5) / 8 - 1)
    v = -0.5 + 0.7 * (strongest // 16 + 0.5) / 4
    along = Rotation.from_euler("y", 10, degrees=True).apply([np.sqrt(1 - u * u - v * v), u, v])
    np.testing.assert_allclose(seen["position_m"], BASE_STATION_M + seen["range_m"] * along)


class TwoPaths:
    """Both arrive head on. The short one leaves along beam 34, and the long one along beam 45."""

    def draw_route(self, radio, rng, times_s):
        x, y, z = np.array([Device.base_station().beams[beam].direction for beam in (34, 45)]).T
        paths = {"aod_rad": np.arctan2(y, x), "aod_zenith_rad": np.arccos(z), "gain": [30, 10]}
        paths |= {"delay_s": np.array([10, 25]) / C, "arrival_rad": [0, 0]}
        return [paths] * len(times_s)


@pytest.mark.parametrize(("tx", "probe", "length_m"), [(34, 45, 10), (45, 34, 25)])
def test_the_range_is_of_the_path_that_the_datas_pair_lit_most(tx, probe, length_m):
    env = make(scenario=TwoPaths(), frames=2)
    env.reset(seed=0, options={"attitude": (0, 0, 0)})
    env.step(Schedule(tx, 1, 1, [probe]))
    assert env.report.range_m == pytest.approx(length_m, abs=0.2)


def turns_rad(envs, seen):
    """The reading's turn from the truth: about the vertical, and what tilt is left."""
    readings = Rotation.from_matrix(seen["attitude"].reshape(-1, 3, 3))
    return (readings * Rotation.from_matrix(envs.truth.attitude).inv()).as_euler("ZYX")


@pytest.mark.parametrize("sensor", ["gyro", "compass"])
def test_the_sensor_errs_by_2_degrees_with_a_memory_of_5_s_about_a_fixed_turn(sensor, tmp_path):
    envs, first = standing_copies(tmp_path, sensor=sensor, frame_s=1.0, turning_rad_s=0)
    before = turns_rad(envs, first)
    after = turns_rad(envs, step_all(envs, 0, 0, 0))
    deviation = np.radians(2)
    kept = np.exp(-1 / 5)
    assert_normal(before[:, 1:], deviation)
    assert_normal(after[:, 1:] - kept * before[:, 1:], deviation * np.sqrt(1 - kept**2))
    drift = np.angle(np.exp(1j * (after[:, 0] - before[:, 0])))
    assert_normal(drift, deviation * np.sqrt(2 - 2 * kept))
    if sensor == "gyro":
        assert stats.kstest(before[:, 0], "uniform", (-np.pi, 2 * np.pi)).pvalue > LEAST_P
    else:
        assert_normal(before[:, 0], np.radians(np.hypot(10, 2)))


def test_the_sensor_and_the_fix_are_of_the_frame_about_to_be_played():
    envs = gym.make_vec(EXACT, 200, frames=5, frame_s=0.5, sensor="compass", fix_error_m=0.0)
    before = turns_rad(envs, envs.reset(seed=0)[0])
    seen = envs.step(actions_of(envs, 1)[0])[0]
    assert np.std(turns_rad(envs, seen) - before) < np.radians(1.5)
    np.testing.assert_allclose(seen["fix_m"], envs.truth.position_m)


def test_the_fix_has_its_rms_error_in_the_level_plane_with_a_memory_of_5_s(tmp_path):
    envs, first = standing_copies(tmp_path, fix_error_m=3.0, frame_s=1.0)
    before = first["fix_m"] - (12, 3, 1.2)
    after = step_all(envs, 0, 0, 0)["fix_m"] - (12, 3, 1.2)
    kept = np.exp(-1 / 5)
    assert_normal(before[:, :2], 3 / np.sqrt(2))
    assert_normal((after - kept * before)[:, :2], 3 * np.sqrt((1 - kept**2) / 2))
    assert abs(np.corrcoef(before[:, :2].T)[0, 1]) < 4 / np.sqrt(COPIES)


def test_reports_are_lost_at_their_rate_and_each_by_itself(tmp_path):
    envs, _ = standing_copies(tmp_path, report_loss=0.3)
    first, second = (step_all(envs, 42, 3, 2, [41]) for _ in range(2))
    lost = first["has_report"] == 0
    assert stats.binomtest(lost.sum(), COPIES, 0.3).pvalue > LEAST_P
    twice = lost & (second["has_report"] == 0)
    assert stats.binomtest(twice.sum(), COPIES, 0.09).pvalue > LEAST_P
    for key in "tx", "probes", "data_db", "broadcast_db", "probe_db", "range_m", "position_m":
        assert not second[key][second["has_report"] == 0].any()


def reports_of(env, schedules):
    env.reset(seed=5)
    reports = [env.report]
    for schedule in schedules:
        env.step(schedule)
        reports.append(env.report)
    return reports


@pytest.mark.parametrize("delay", [2, 3, 7])
def test_a_late_report_is_the_prompt_one_and_names_its_frame_and_its_beams(delay):
    schedules = [Schedule(40 + frame, frame, 11 - frame, range(frame, 0, -1)) for frame in range(9)]
    prompt = reports_of(make(frames=9), schedules)
    env = make(frames=9, report_delay=delay)
    reports_of(env, schedules[::-1])  # whose last reports are still on their way
    for frame, late in enumerate(reports_of(env, schedules)):
        assert (late.access_db is not None) == (frame == 0)
        assert late.time_s == pytest.approx(0.04 * frame)
        assert_same(late.attitude, prompt[frame].attitude)
        if frame < delay:
            assert late.schedule is late.data_db is late.broadcast_db is late.range_m is None
            continue
        assert (late.reported_frame, late.schedule) == (frame - delay, schedules[frame - delay])
        for key in "data_db", "broadcast_db", "probe_db", "range_m", "position_m":
            assert_same(getattr(late, key), getattr(prompt[frame - delay + 1], key))


@dataclasses.dataclass
class Altered:
    """A line of sight and a reflection. `extra` is a third path, in the given frames."""

    frames: tuple = ()
    extra_arrival_rad: float = -0.1

    def draw_route(self, radio, rng, times_s):
        for frame in range(len(times_s)):
            yield {
                "delay_s": np.array([15, 22, 18]) / C,
                "aod_rad": [0.2, -0.5, 0.25],
                "aod_zenith_rad": [1.75, 1.7, 1.75],
                "arrival_rad": [-0.2, 2.0, self.extra_arrival_rad],
                "arrival_zenith_rad": np.full(3, np.pi / 2),
                "gain": [6, 1, 40 * (frame in self.frames)],
                "los": [1, 0, 0],
            }


def watched(env_id, model, actions, **keywords):
    """Each frame's observation with a script's report, and each one's reward."""
    still = {"turning_rad_s": 0, "sway_rad": 0, "fix_error_m": 1.0}
    env = make(env_id, scenario=model, frames=len(actions), **still, **keywords)
    steps = [env.reset(seed=0, options={"attitude": (0, 0, 0)})]
    seen = [(steps[0][0], repr(env.report))]
    for action in actions:
        steps.append(env.step(action))
        seen.append((steps[-1][0], repr(env.report)))
    assert not any(step[-1] for step in steps[:-1]), "`info` tells something before the end"
    return seen, [step[1] for step in steps[1:]]


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize(("frame", "delay"), [(1, 1), (4, 1), (2, 3), (5, 4)])
def test_a_frames_channel_changes_no_observation_before_its_report_is_due(env_id, frame, delay):
    actions = actions_of(make(env_id), 10)
    plain, changed = (
        watched(env_id, Altered(frames), actions, report_delay=delay)[0]
        for frames in ((), (frame,))
    )
    due = frame + delay
    assert_same(plain[:due], changed[:due])
    with pytest.raises(AssertionError):
        assert_same(plain[due][0], changed[due][0])


@pytest.mark.parametrize("env_id", IDS)
def test_no_observation_changes_with_a_pair_that_was_not_measured(env_id):
    """A strong path comes in the null of receive beam 1, which carries the data and listens."""
    null_rad = np.arcsin(-0.2165 + 0.5)
    actions = [Schedule(41, 1, 1, [40, 42]) if env_id == EXACT else (0, 3, 1)] * 8
    plain, rewards = watched(env_id, Altered((), null_rad), actions)
    changed, other_rewards = watched(env_id, Altered(range(1, 8), null_rad), actions)
    assert_same(plain, changed)
    assert sum(other_rewards) < 0.8 * sum(rewards)


@pytest.mark.parametrize("env_id", IDS)
def test_a_lost_report_tells_nothing(env_id):
    actions = actions_of(make(env_id), 6)
    plain, changed = (
        watched(env_id, Altered(frames), actions, report_loss=1.0)[0]
        for frames in ((), range(1, 6))
    )
    assert_same(plain, changed)


@dataclasses.dataclass
class Afar:
    """The same powers from any distance."""

    length_m: float

    def draw_route(self, radio, rng, times_s):
        path = {"delay_s": [self.length_m / C], "aod_rad": [0.2], "gain": [30], "los": [1]}
        return [path] * len(times_s)


@pytest.mark.filterwarnings("ignore:fix_error_m has no effect")
@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize(
    ("keywords", "hidden"),
    [
        ({}, False),
        ({"ranging": False, "fix_error_m": 1.0}, False),
        ({"ranging": False}, True),
        ({"hide_position": True}, True),
        ({"hide_position": True, "fix_error_m": 1.0}, True),
    ],
)
def test_a_position_that_is_switched_off_reaches_no_one(env_id, keywords, hidden):
    seen = []
    for length_m in 10, 50:
        env = make(env_id, scenario=Afar(length_m), frames=6, **keywords)
        own = [env.reset(seed=0, options={"attitude": (3.3, 0, 0)})[0]]
        for _ in range(5):
            action = Schedule(57, 1, 2) if env_id == EXACT else (0, 0, 1)
            own += env.step(action)[0], env.report
        seen.append(repr(own))
    assert (seen[0] == seen[1]) == hidden
    if hidden:
        assert (env.context.ranging, env.context.fix_error_m) == (False, None)


def test_with_no_sensor_there_is_no_attitude():
    env = make(sensor="none")
    for observation in env.reset(seed=0)[0], env.step(Schedule(0, 0, 0))[0]:
        assert not observation["has_attitude"]
        assert not observation["attitude"].any()
    assert env.report.attitude is None


def test_what_a_policy_is_handed_has_no_way_back_to_the_engine():
    schedules = [Schedule(42, 3, 2, [41])] * 4
    expected = repr(reports_of(make(frames=5, fix_error_m=1.0), schedules)[-1])
    env = make(frames=5, fix_error_m=1.0)
    env.reset(seed=5)
    for schedule in schedules:
        report = env.report
        handed = [getattr(report, field.name) for field in dataclasses.fields(report)]
        handed += env.context.base_station_m, env.truth.attitude, env.truth.position_m
        for array in filter(lambda own: isinstance(own, np.ndarray), handed):
            array[:] = 7
        env.step(schedule)
    assert repr(env.report) == expected


class Flickering:
    """It states no position, so only the frames with a line of sight have one."""

    def draw_route(self, radio, rng, times_s):
        for frame in range(len(times_s)):
            yield {"delay_s": [4e-8], "aod_rad": [0.1], "gain": [9], "los": [frame % 2]}


def test_a_fix_does_not_give_away_the_line_of_sight():
    env = make(scenario=Flickering(), frames=6, fix_error_m=1)
    with pytest.warns(UserWarning, match="fix_error_m has no effect"):
        observations = [env.reset(seed=0)[0]]
    observations += [env.step(Schedule(0, 0, 0))[0] for _ in range(5)]
    assert not any(observation["has_fix"] for observation in observations)
