"""What other libraries ask of an environment. `make check-libraries` tries them for real."""

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from episodes import EXACT, MULTI, TRACKING, TRACKING_EXACT, assert_same
from mmw_gym import InputError

SHORT = {
    MULTI: {"frame": 30},
    EXACT: {},
    TRACKING: {"frames": 2, "frame": 20},
    TRACKING_EXACT: {"frames": 3},
}


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("env_id", SHORT)
@pytest.mark.parametrize(
    "asked",
    [
        {"max_episode_steps": 3},
        {"uniform_info": True},
        {"max_episode_steps": 3, "uniform_info": True},
    ],
    ids=str,
)
def test_a_time_limit_and_uniform_infos_are_those_of_single_environments(env_id, mode, asked):
    keywords = SHORT[env_id] | asked
    ours = gymnasium.make_vec(env_id, 4, autoreset_mode=mode, **keywords)
    theirs = SyncVectorEnv([lambda: gymnasium.make(env_id, **keywords)] * 4, autoreset_mode=mode)
    assert_same(ours.reset(seed=1), theirs.reset(seed=1))
    ours.action_space.seed(0)
    ends = 0
    for _ in range(16):
        actions = ours.action_space.sample()
        assert_same(result := ours.step(actions), theirs.step(actions))
        ends += (ended := result[2] | result[3]).sum()
        if mode == AutoresetMode.DISABLED and ended.any():
            with pytest.raises(ResetNeeded):
                ours.step(actions)
            assert_same(
                *(env.reset(options={"reset_mask": ended.copy()}) for env in (ours, theirs))
            )
    assert ends >= 4


@pytest.mark.parametrize("env_id", [MULTI, TRACKING])
def test_uniform_infos_have_the_keys_and_types_of_the_last(env_id):
    env = gymnasium.make(env_id, uniform_info=True, **SHORT[env_id])
    infos = [env.reset(seed=0)[1]]
    for action in [[2, 5, 3], [0, 0, 0]] if env_id == MULTI else [1, 0, 0]:
        infos.append(env.step(action)[4])
    kinds = [{key: type(value) for key, value in info.items()} for info in infos]
    assert kinds == [kinds[-1]] * len(kinds)
    assert np.isnan(infos[1]["score"]) and infos[-1]["score"] > 0


@pytest.mark.parametrize("env_id", [MULTI, TRACKING])
def test_call_and_get_attr_reach_each_environment(env_id):
    ours = gymnasium.make_vec(env_id, 3, render_mode="ansi")
    theirs = gymnasium.make_vec(env_id, 3, "sync", render_mode="ansi")
    for env in ours, theirs:
        env.reset(seed=5)
    for name in "render", "render_mode", "action_space", "observation_space":
        assert ours.call(name) == theirs.call(name)
    assert_same(*([own.position_m for own in env.get_attr("truth")] for env in (ours, theirs)))
    assert [own.transactions for own in ours.get_attr("report")] == [0] * 3
    with pytest.raises(AttributeError, match=r"They have: .*truth"):
        ours.get_attr("colour")
    with pytest.raises(InputError, match="share their settings"):
        ours.set_attr("frame", 9)


@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
def test_an_unknown_keyword_fails_in_pythons_own_words(make):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        make(MULTI, frameskip=1)
    assert isinstance(caught.value, InputError)


@pytest.mark.parametrize(
    ("env_id", "keywords", "message"),
    [
        (MULTI, {"num_envs": 10**8}, "at most 1,000,000"),
        (MULTI, {"max_episode_steps": 0}, "at least 1"),
        (TRACKING, {"num_envs": 10**6, "frames": 10**5}, "GB with these settings"),
    ],
)
def test_a_size_beyond_the_limits_is_refused_at_once(env_id, keywords, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make_vec(env_id, **keywords)
