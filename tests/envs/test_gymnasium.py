import copy
import os
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, SyncVectorEnv

from episodes import EXACT, IDS, MULTI, TRACKING, TRACKING_IDS, assert_same
from mmw_gym import InputError, evaluate
from mmw_gym.envs._vector import BeamVectorEnv
from sweeps.sites import simulated


def python(code, **variables):
    run = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | variables, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


def assert_same_steps(ours, theirs, steps, resets_itself=True):
    assert_same(ours.reset(seed=3), theirs.reset(seed=3))
    ours.action_space.seed(0)
    ends = 0
    for _ in range(steps):
        actions = ours.action_space.sample()
        result = ours.step(actions)
        assert_same(result, theirs.step(actions))
        ended = result[2] | result[3]
        ends += ended.sum()
        if not resets_itself and ended.any():
            assert_same(
                *(env.reset(options={"reset_mask": ended.copy()}) for env in (ours, theirs))
            )
    assert ends > ours.num_envs


@pytest.mark.parametrize("env_id", IDS + TRACKING_IDS)
@pytest.mark.filterwarnings("error", "ignore:There is no display")
def test_check_env_passes_without_a_warning(env_id, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    check_env(gymnasium.make(env_id).unwrapped)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("env_id", IDS + TRACKING_IDS)
def test_the_native_vector_environment_equals_the_synchronous_one(env_id, mode, threads):
    short = {"frames": 3, "frame": 40} if env_id in TRACKING_IDS else {}
    ours = gymnasium.make_vec(env_id, 5, autoreset_mode=mode, threads=threads, **short)
    theirs = SyncVectorEnv([lambda: gymnasium.make(env_id, **short)] * 5, autoreset_mode=mode)
    assert isinstance(ours, BeamVectorEnv)
    assert ours.metadata["autoreset_mode"] == mode
    assert (ours.action_space, ours.observation_space) == (
        theirs.action_space,
        theirs.observation_space,
    )
    assert_same_steps(ours, theirs, 40, mode != AutoresetMode.DISABLED)


@pytest.mark.parametrize(
    "keywords",
    [
        {"receiver": "ideal"},
        {"receiver": "bound"},
        {"scenario": "street-canyon", "codebook": "two-bit"},
    ],
)
def test_batches_equal_single_environments_under_other_settings(keywords):
    theirs = gymnasium.make_vec(MULTI, 4, vectorization_mode="sync", **keywords)
    assert_same_steps(gymnasium.make_vec(MULTI, 4, threads=2, **keywords), theirs, 40)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_worker_processes_run_after_the_parent_has_used_threads(method):
    ours = gymnasium.make_vec(MULTI, 2, threads=2)
    ours.reset(seed=0)
    ours.step(ours.action_space.sample())

    def make():
        batch = gymnasium.make_vec(f"mmw_gym:{MULTI}", 2, threads=2)  # the child's own threads
        batch.reset(seed=0)
        batch.step(batch.action_space.sample())
        return gymnasium.make(f"mmw_gym:{MULTI}")

    theirs = AsyncVectorEnv([make] * 2, context=method)
    try:
        assert_same_steps(ours, theirs, 30)
    finally:
        theirs.close()


def test_a_vector_environment_refuses_misuse_and_changes_nothing():
    ours, theirs = (gymnasium.make_vec(MULTI, 2, autoreset_mode="Disabled") for _ in range(2))
    with pytest.raises(ResetNeeded):
        ours.step([[1, 1, 1]] * 2)
    ours.reset(seed=0), theirs.reset(seed=0)
    with pytest.raises(InputError, match="offset is 7"):
        ours.step([[1, 1, 1], [1, 1, 7]])
    assert_same(*(env.step([[1, 1, 1], [1, 0, 1]]) for env in (ours, theirs)))
    with pytest.raises(ResetNeeded, match="environment 1 has ended"):
        ours.step([[1, 1, 1]] * 2)
    for keywords in {"num_envs": 0}, {"threads": 0}, {"autoreset_mode": "sometimes"}:
        with pytest.raises(InputError):
            gymnasium.make_vec(MULTI, **keywords)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("scenario", ["scattering", "street-canyon"])
def test_a_copy_made_mid_episode_goes_on_alike(clone, scenario):
    env = gymnasium.make(MULTI, scenario=scenario)
    env.reset(seed=0)
    env.step([1, 4, 3])
    other = clone(env)
    for action in [5, 3, 3], [0, 0, 0], None, [2, 5, 3]:
        assert_same(*(one.step(action) if action else one.reset() for one in (env, other)))


@pytest.mark.filterwarnings("ignore:.*predict the best beam poorly")
@pytest.mark.parametrize("site", ["street-canyon", "street-routes", "sweeps"])
def test_a_stored_site_s_environment_and_result_can_be_copied(site, tmp_path):
    task = {"sweeps": simulated(8)} if site == "sweeps" else {"scenario": site}
    env = gymnasium.make(MULTI if site == "street-canyon" else TRACKING, **task)
    assert_same(copy.deepcopy(env).reset(seed=1), env.reset(seed=1))
    result = evaluate("cbs", episodes=2, **task)
    result.save(tmp_path / "result.csv"), copy.deepcopy(result).save(tmp_path / "copy.csv")
    assert (tmp_path / "copy.csv").read_text() == (tmp_path / "result.csv").read_text()


def test_seeds_decide_episodes_and_global_state_is_left_alone():
    def best_snrs_db(seed):
        env, found = gymnasium.make(MULTI), []
        for episode in range(3):
            env.reset(seed=None if episode else seed)
            found.append(env.step([0, 0, 0])[4]["best_snr_db"])
        return found

    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    assert best_snrs_db(1) == best_snrs_db(1)
    assert len({*best_snrs_db(1), *best_snrs_db(2)}) == 6
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def arrays_in(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, tuple | list) or getattr(value, "dtype", None) == np.dtype(object):
        return [array for item in value for array in arrays_in(item)]
    return [value] if isinstance(value, np.ndarray) else []


@pytest.mark.parametrize("kind", ["single", "NextStep", "SameStep"])
@pytest.mark.parametrize("env_id", [MULTI, EXACT, *TRACKING_IDS])
def test_the_caller_owns_what_reset_and_every_step_return(env_id, kind):
    keywords = {"frame": 40} | ({"frames": 2} if env_id in TRACKING_IDS else {})

    def results():
        if kind == "single":
            env = gymnasium.make(env_id, **keywords)
        else:
            env = gymnasium.make_vec(env_id, 3, autoreset_mode=kind, **keywords)
        env.action_space.seed(0)
        yield env.reset(seed=0)
        for _ in range(20):
            step = env.step(env.action_space.sample())
            yield step
            if kind == "single" and (step[2] or step[3]):
                yield env.reset()

    copies = [copy.deepcopy(result) for result in results()]
    assert_same(list(results()), copies)  # no later step wrote into an earlier result
    for result, expected in zip(results(), copies, strict=True):  # nor reads what we write there
        assert_same(result, expected)
        for array in arrays_in(result):
            array[...] = 1


DIGEST = f"""
import hashlib, gymnasium
digest = hashlib.sha256()
for name in "{MULTI}", "{TRACKING}":
    envs = gymnasium.make_vec("mmw_gym:" + name, 64)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    for _ in range(60):
        for array in envs.step(envs.action_space.sample())[:3]:
            digest.update(array.tobytes())
print(digest.hexdigest())
"""


def test_a_processor_without_wide_vectors_gives_the_same_bits(tmp_path):
    assert python(DIGEST) == python(DIGEST, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path))
