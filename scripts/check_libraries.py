"""Use the environments from TorchRL and from Minari: `make check-libraries`."""

import os
import tempfile

import gymnasium
import minari
import numpy as np
from torchrl.envs import GymEnv
from torchrl.envs.utils import check_env_specs

import mmw_agents

IDS = {
    "mmw_gym/BeamSelection-v0": {},
    "mmw_gym/BeamSelectionContinuous-v0": {},
    "mmw_gym/BeamSelectionDiscrete-v0": {},
    "mmw_gym/BeamTracking-v0": {"frames": 5},
}
AGENTS = dict(zip(IDS, ("ppo", "sac", "dqn", "ppo-track"), strict=True))


def check_torchrl(env_id: str) -> None:
    """A rollout there has the rewards that its actions earn here."""
    theirs = GymEnv(f"mmw_gym:{env_id}", categorical_action_encoding=True, **IDS[env_id])
    check_env_specs(theirs)
    theirs.set_seed(3)
    rollout = theirs.rollout(1000)
    ours = gymnasium.make(env_id, **IDS[env_id])
    ours.reset(seed=3)
    ours.reset()  # TorchRL seeds by a reset, so its rollout is the seed's second episode
    rewards = [ours.step(action.numpy())[1] for action in rollout["action"]]
    np.testing.assert_allclose(rollout["next", "reward"].ravel(), rewards, rtol=1e-6)
    assert rollout["next", "done"][-1]


def check_minari(env_id: str) -> None:
    """A recorded dataset has each episode's score, and gives its environment back."""
    env = gymnasium.make(env_id, uniform_info=True, **IDS[env_id])
    env, agent = minari.DataCollector(env, record_infos=True), mmw_agents.load_agent(AGENTS[env_id])
    for seed in range(3):
        (observation, _), ends = env.reset(seed=seed), []
        while not any(ends):
            observation, _, *ends, _ = env.step(agent.predict(observation)[0])
    name = f"beams/{AGENTS[env_id]}-v0"
    env.create_dataset(name, eval_env=env_id, algorithm_name=AGENTS[env_id], description=env_id)
    dataset = minari.load_dataset(name)
    assert dataset.total_episodes == 3
    for episode in dataset:
        np.testing.assert_allclose(episode.rewards.sum(), episode.infos["score"][-1])
    first = dataset.recover_environment().reset(seed=0)[0]
    np.testing.assert_array_equal(first, dataset[0].observations[0])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MINARI_DATASETS_PATH"] = folder
        for check in check_torchrl, check_minari:
            for env_id in IDS:
                check(env_id)
                print(f"{check.__name__}: {env_id} passes")
