"""Bad input to beam pairs is refused with its cause, and loses nothing."""

import gymnasium as gym
import numpy as np
import pytest

from episodes import assert_same
from mmw_gym import Beam, Commit, Device, InputError, Schedule, evaluate
from pairs.sites import EXACT, IDS, make

NO_PROBES = np.zeros(64, np.int8)
ACTION = {"tx": 0, "rx": 0, "listen": 0, "probes": NO_PROBES}
MUTE = Device([{"rows": 2, "columns": 2, "beams": {"u_count": 2}}])
SWEEPS = {"route": ["a"] * 3} | {f"power_{beam}": [1.0, 2, 3 + beam] for beam in range(8)}


class Still:
    def draw_link(self, radio, rng):
        return {"delay_s": [1e-7], "aod_rad": [0.0], "gain": [1.0]}


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (Schedule(64, 0, 0), "tx is 64.*narrow beams, from 0 to 63"),
        (Schedule(-1, 0, 0), "tx is -1"),
        (Schedule(2**70, 0, 0), "tx is"),
        (Schedule(0, 12, 0), "rx is 12.*from 0 to 11"),
        (Schedule(0, 0, -1), "listen is -1"),
        (Schedule(0, 0, 0, [3, 64]), "probe is 64"),
        (Schedule(0, 0, 0, [65536]), "probe is 65536"),
        (ACTION | {"tx": 64}, "tx"),
        (ACTION | {"rx": -1}, "rx"),
        (ACTION | {"listen": 12}, "listen"),
        (ACTION | {"tx": 1.5}, "tx"),
        (ACTION | {"tx": np.nan}, "tx"),
        (ACTION | {"probes": [3, 4]}, "probes"),
        (ACTION | {"probes": NO_PROBES + 2}, "probe"),
        (ACTION | {"more": 0}, "tx, rx, listen and probes"),
        ((0, 0, 0), "or a Schedule"),
        (None, "or a Schedule"),
    ],
)
def test_a_wrong_action_is_refused_and_the_episode_goes_on(action, cause):
    env, undisturbed = make(frames=3), make(frames=3)
    env.reset(seed=0)
    undisturbed.reset(seed=0)
    with pytest.raises(InputError, match=cause):
        env.step(action)
    assert_same(env.step(ACTION), undisturbed.step(ACTION))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0, 0, 0, [5, 2, 5]), "5 is listed twice"),
        ((0, 0, 0, [np.int64(5), 5]), "5 is listed twice"),
        ((0.5, 0, 0), "tx is 0.5"),
        ((0, True, 0), "rx is True"),
        ((0, 0, None), "listen is None"),
        ((0, 0, 0, 5), "a list of beams"),
        ((0, 0, 0, np.ones(64, bool)), "whole number"),
    ],
)
def test_a_wrong_schedule_cannot_be_made(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Schedule(*arguments)


def test_one_wrong_action_steps_no_environment_of_a_batch():
    envs = gym.make_vec(EXACT, 3, threads=2)
    envs.reset(seed=0)
    actions = {key: np.array([own] * 3) for key, own in ACTION.items()}
    with pytest.raises(InputError, match="rx"):
        envs.step(actions | {"rx": np.array([0, 0, 12])})
    assert [report.frame_index for report in envs.call("report")] == [0, 0, 0]


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"base_station": MUTE}, "broadcast beam"),
        ({"base_station": Device.handset()}, "broadcast beam"),
        ({"handset": 3}, "handset"),
        ({"report_delay": 0}, "report_delay"),
        ({"report_delay": 1.5}, "report_delay"),
        ({"report_delay": 10**9}, "report_delay"),
        ({"report_loss": 1.1}, "report_loss"),
        ({"report_loss": np.nan}, "report_loss"),
        ({"sensor": "gps"}, "gyro"),
        ({"fix_error_m": -1}, "fix_error_m"),
        ({"turning_rad_s": np.inf}, "turning_rad_s"),
        ({"sway_rad": 30}, "sway_rad"),
        ({"motion_axes": "android"}, "recorded motion"),
        ({"scenario": "los"}, "single links"),
        ({"scenario": "street-canyon"}, "single links"),
        ({"scenario": Still()}, "single links"),
        ({"sweeps": SWEEPS}, "sweeps have only powers"),
        ({"receiver": "rsrp"}, "receiver"),
        ({"codebook": "discrete"}, "codebook"),
        ({"radio": {"tx_antennas": 16}}, "tx_antennas.*Device"),
    ],
    ids=lambda own: ",".join(own) if isinstance(own, dict) else "",
)
def test_a_wrong_keyword_is_refused_with_its_cause(env_id, keywords, cause):
    with pytest.raises(InputError, match=cause):
        make(env_id, **keywords)


@pytest.mark.parametrize("env_id", IDS)
def test_pairs_false_is_refused(env_id):
    with pytest.raises(InputError, match="pairs"):
        make(env_id, pairs=False)


@pytest.mark.parametrize(
    "attitude",
    [
        2 * np.eye(3),
        np.diag([1, 1, -1]),
        np.ones((3, 3)),
        (0, np.nan, 0),
        (1, 2),
        "up",
        (150, 0, 0),
    ],
    ids=str,
)
def test_an_attitude_that_is_no_rotation_is_refused(attitude):
    with pytest.raises(InputError, match="attitude"):
        make().reset(seed=0, options={"attitude": attitude})


@pytest.mark.parametrize(
    "env_id", [name for name in gym.registry if name.startswith("mmw_gym/") and name not in IDS]
)
def test_no_other_id_plays_atrium(env_id):
    with pytest.raises(InputError, match="pairs"):
        gym.make(env_id, scenario="atrium")


@pytest.mark.parametrize(
    ("policy", "site"),
    [
        ("ppo-track", "atrium"),
        ("ppo", "atrium"),
        ("belief-track", "atrium"),
        ("cbs", "atrium"),
        ("pairs-round-robin", "plaza"),
        ("pairs-jpbs", "los"),
    ],
)
def test_a_policy_of_another_kind_is_refused(policy, site):
    with pytest.raises(InputError, match="pairs"):
        evaluate(policy, scenario=site, episodes=1)


def test_a_script_that_commits_is_told_to_schedule():
    class Commits:
        def reset(self, context):
            pass

        def act(self, report):
            return Commit(Beam(4, 0.0))

    with pytest.raises(InputError, match="must return a Schedule"):
        evaluate(Commits, scenario="atrium", episodes=1)


@pytest.mark.parametrize("env_id", IDS)
def test_16_by_16_antennas_and_256_by_64_pairs_play(env_id):
    def square(side, count):
        span = {"u_span": (-0.7, 0.7), "v_span": (-0.7, 0.7)}
        grid = {"u_count": count, "v_count": count} | span
        wide = {"rows": 2, "columns": 2, "u_count": 2}
        return Device([{"rows": side, "columns": side, "beams": grid, "broadcast_beams": wide}])

    env = make(env_id, base_station=square(16, 16), handset=square(16, 8), frames=2)
    env.reset(seed=0)
    assert env.truth.snr_table().shape == (258, 64)
    env.step(Schedule(255, 63, 63, range(190)) if env_id == EXACT else (1, 1, 2))
    assert env.report.probe_db.size > 0


@pytest.mark.parametrize(
    ("panels", "cause"),
    [
        ([{"rows": 65, "columns": 1, "beams": {}}], "64"),
        ([{"rows": 1, "columns": 1, "beams": {}}] * 17, "16 panels"),
        ([{"rows": 1, "columns": 64, "beams": {"u_count": 600}}] * 2, "1,024"),
    ],
)
def test_a_device_beyond_the_limits_is_refused_with_the_limit(panels, cause):
    with pytest.raises(InputError, match=cause):
        Device(panels)
