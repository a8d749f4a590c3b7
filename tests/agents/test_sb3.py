from pathlib import Path

import gymnasium
import numpy as np
import pytest

import mmw_agents
from episodes import CONTINUOUS, DISCRETE, MULTI, TRACKING, assert_same
from mmw_gym import InputError, evaluate

sb3 = pytest.importorskip("stable_baselines3")
vec_env, Monitor = sb3.common.vec_env, sb3.common.monitor.Monitor
LEARNER_IDS = [MULTI, CONTINUOUS, DISCRETE]


def assert_same_steps(ours, theirs, options=None):
    for env in ours, theirs:
        env.seed(7)
        env.set_options({"rx": (4, 1)} if options is None else options)
    assert_same(ours.reset(), theirs.reset())
    ours.action_space.seed(0)
    ends = 0
    for _ in range(60):
        actions = np.array([ours.action_space.sample() for _ in range(ours.num_envs)])
        (*mine, rewards), (*other, expected) = (
            (o, d, i, r) for o, r, d, i in (ours.step(actions), theirs.step(actions))
        )
        for info in (info for info in (*mine[2], *other[2]) if "episode" in info):
            assert info["episode"].pop("t") >= 0
        assert_same(mine, other)
        assert_same(rewards, expected.astype(np.float32))
        ends += mine[1].sum()
    assert ends > ours.num_envs


@pytest.mark.parametrize("env_id", [*LEARNER_IDS, TRACKING])
@pytest.mark.filterwarnings("error")
def test_check_env_passes_without_a_warning(env_id):
    from stable_baselines3.common.env_checker import check_env

    check_env(gymnasium.make(env_id))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("env_id", LEARNER_IDS)
def test_the_vec_env_equals_dummy_vec_env(env_id, threads):
    theirs = vec_env.DummyVecEnv([lambda: Monitor(gymnasium.make(env_id))] * 5)
    assert_same_steps(mmw_agents.make_vec_env(env_id, 5, threads=threads), theirs)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_subprocesses_run_after_the_parent_has_used_threads(method):
    ours = mmw_agents.make_vec_env(MULTI, 2, threads=2)
    ours.reset()
    ours.step(np.ones((2, 3), int))
    env_id = f"mmw_gym:{MULTI}"
    theirs = vec_env.SubprocVecEnv([lambda: Monitor(gymnasium.make(env_id))] * 2, method)
    try:
        assert_same_steps(ours, theirs)
    finally:
        theirs.close()


@pytest.mark.filterwarnings("ignore:.*cannot tell")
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


@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [
        (TRACKING, {"frames": 2, "frame": 30}),
        (TRACKING, {"frames": 2, "frame": 30, "max_episode_steps": 7}),
        (f"mmw_gym:{MULTI}", {"max_episode_steps": 2}),
    ],
)
def test_the_vec_env_tracks_and_takes_a_prefix_and_a_time_limit(env_id, keywords):
    theirs = vec_env.DummyVecEnv([lambda: Monitor(gymnasium.make(env_id, **keywords))] * 3)
    assert_same_steps(mmw_agents.make_vec_env(env_id, 3, **keywords), theirs, options={})


@pytest.mark.filterwarnings("error")
def test_the_vec_env_renders_and_its_rewards_are_logged():
    env = mmw_agents.make_vec_env(MULTI, 2, render_mode="rgb_array")
    model = sb3.A2C("MlpPolicy", env, seed=0).learn(200)
    assert len(model.ep_info_buffer) > 5 and 0 < max(e["r"] for e in model.ep_info_buffer) < 1
    first, second = env.get_images()
    assert env.render().size == first.size + second.size and (first != second).any()
    assert env.get_attr("truth", 1)[0].position_m[0] > 0


@pytest.fixture
def normalised(mmw_gym_command):
    """A model that was trained under VecNormalize, and its actions as the library plays it."""
    env = vec_env.VecNormalize(mmw_agents.make_vec_env(CONTINUOUS, 4))
    model = sb3.A2C("MlpPolicy", env, seed=0).learn(200)
    # So little training leaves every action near 0. This one commits once the clock reads late.
    layers = [*model.policy.mlp_extractor.policy_net[::2], model.policy.action_net]
    for layer in layers:
        layer.weight.data[:] = layer.bias.data[:] = 0
    layers[0].weight.data[0, 26] = layers[1].weight.data[0, 0] = 1
    layers[2].weight.data[1, 0] = -20
    model.save("model.zip")

    class Expected:
        env_id = CONTINUOUS

        def predict(self, observations, state):
            return model.predict(env.normalize_obs(observations), deterministic=True)

    expected = score(Expected())
    assert expected > 0
    return model, env, expected


def score(policy):
    return evaluate({"it": policy}, episodes=20).policies["it"]["score"]


@pytest.mark.filterwarnings("error")
def test_statistics_are_used_where_they_are_given_or_lie_beside(normalised, mmw_gym_command):
    model, env, expected = normalised
    with pytest.warns(UserWarning, match="was trained under VecNormalize, and plays without"):
        assert score("model.zip") != expected
    assert score(model) == expected
    assert score(mmw_agents.load_agent("model.zip", vec_normalize=env)) == expected
    Path("Env-v0").mkdir()
    for name in "vecnormalize", "vec_normalize", "model", "model_stats", "Env-v0/vecnormalize":
        env.save(f"{name}.pkl")
        assert score("model.zip") == expected
        Path(f"{name}.pkl").rename("elsewhere")
    result = mmw_gym_command("evaluate model.zip --episodes 20 --json --vec-normalize elsewhere")
    assert result.json["policies"]["model.zip"]["score"] == expected
    assert "VecNormalize" not in mmw_gym_command("evaluate model.zip --vec-normalize none").err


def test_each_checkpoint_takes_its_own_statistics_and_a_doubt_is_refused(normalised):
    model, env, expected = normalised
    for steps in 100, 200:  # as CheckpointCallback names them
        model.save(f"rl_model_{steps}_steps.zip")
        env.save(f"rl_model_vecnormalize_{steps}_steps.pkl")
        env.obs_rms.mean += 1
    assert score("rl_model_100_steps.zip") == expected != score("rl_model_200_steps.zip")
    for name in "vecnormalize.pkl", "vec_normalize.pkl":
        env.save(name)
    with pytest.raises(InputError, match="Name the right one"):
        score("model.zip")


def test_ars_is_ranked_and_a_lone_zip_says_that_we_cannot_tell(tmp_path):
    ars = pytest.importorskip("sb3_contrib").ARS
    model = ars("LinearPolicy", gymnasium.make(DISCRETE), zero_policy=False, seed=0)
    model.save(tmp_path / "ars.zip")
    with pytest.warns(UserWarning, match="cannot tell"):
        assert score(tmp_path / "ars.zip") == score(model)


def test_a_runs_zip_knows_its_array_from_the_card_beside_it(tmp_path):
    sb3.A2C("MlpPolicy", gymnasium.make(MULTI)).save(tmp_path / "model.zip")
    mmw_agents.load_agent("ppo").save(tmp_path / "agent")
    with pytest.raises(InputError, match="trained on an array of 64 antennas"):
        evaluate(tmp_path / "model.zip", radio={"tx_antennas": 16})
