import gymnasium
import numpy as np
import pytest

import mmw_agents
from episodes import CONTINUOUS, DISCRETE, MULTI, assert_same
from mmw_gym import InputError, evaluate

sb3 = pytest.importorskip("stable_baselines3")
vec_env = sb3.common.vec_env
LEARNER_IDS = [MULTI, CONTINUOUS, DISCRETE]


def assert_same_steps(ours, theirs):
    for env in ours, theirs:
        env.seed(7)
        env.set_options({"rx": (4, 1)})
    assert_same(ours.reset(), theirs.reset())
    ours.action_space.seed(0)
    ends = 0
    for _ in range(60):
        actions = np.array([ours.action_space.sample() for _ in range(ours.num_envs)])
        (*mine, rewards), (*other, expected) = (
            (o, d, i, r) for o, r, d, i in (ours.step(actions), theirs.step(actions))
        )
        assert_same(mine, other)
        assert_same(rewards, expected.astype(np.float32))
        ends += mine[1].sum()
    assert ends > ours.num_envs


@pytest.mark.parametrize("env_id", LEARNER_IDS)
@pytest.mark.filterwarnings("error")
def test_check_env_passes_without_a_warning(env_id):
    from stable_baselines3.common.env_checker import check_env

    check_env(gymnasium.make(env_id))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("env_id", LEARNER_IDS)
def test_the_vec_env_equals_dummy_vec_env(env_id, threads):
    theirs = vec_env.DummyVecEnv([lambda: gymnasium.make(env_id)] * 5)
    assert_same_steps(mmw_agents.make_vec_env(env_id, 5, threads=threads), theirs)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_subprocesses_run_after_the_parent_has_used_threads(method):
    ours = mmw_agents.make_vec_env(MULTI, 2, threads=2)
    ours.reset()
    ours.step(np.ones((2, 3), int))
    env_id = f"mmw_gym:{MULTI}"
    theirs = vec_env.SubprocVecEnv([lambda: gymnasium.make(env_id)] * 2, method)
    try:
        assert_same_steps(ours, theirs)
    finally:
        theirs.close()


def test_plain_ppo_learns_with_no_wrapper_and_its_zip_is_ranked(tmp_path):
    model = sb3.PPO("MlpPolicy", gymnasium.make(MULTI), seed=0)
    model.save(tmp_path / "before.zip")
    model.learn(10_000).save(tmp_path / "after.zip")
    paths = {name: tmp_path / f"{name}.zip" for name in ("before", "after")}
    result = evaluate(paths | {"cbs": "cbs"}, episodes=300)
    assert result.difference("after", "before")[1][0] > 0
    assert result.difference("after", "cbs")[1][0] > 0


def test_a_zip_of_another_environment_is_refused_with_both_spaces(tmp_path):
    sb3.A2C("MlpPolicy", "CartPole-v1").save(tmp_path / "pole.zip")
    with pytest.raises(InputError, match=r"(?s)Discrete\(2\).*MultiDiscrete"):
        evaluate(tmp_path / "pole.zip")
    (tmp_path / "cut.zip").write_bytes((tmp_path / "pole.zip").read_bytes()[:500])
    with pytest.raises(InputError, match="not a whole"):
        evaluate(tmp_path / "cut.zip")
