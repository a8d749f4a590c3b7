"""What the engine says of time, what it hides, and what it refuses to allocate."""

import math
import subprocess
import sys

import gymnasium
import numpy as np
import pytest

import mmw_gym
from digests import measured_site
from mmw_gym import Beam, Commit, InputError, Probe
from mmw_gym.support import _memory

TRACKING = "mmw_gym/BeamTracking-v0"
SCAN, COMMIT = 1, 0


def test_a_frame_ends_at_a_commit_or_an_overrun_and_not_at_a_probe_or_a_reset():
    env = gymnasium.make(TRACKING, frame=25).unwrapped
    env.reset(seed=0)
    ended = []
    for action in SCAN, COMMIT, SCAN, SCAN, SCAN:  # a scan costs 10
        assert env.step(action)[4] == {}
        ended.append(env.frame_ended)
    assert ended == [False, True, False, False, True]
    env.reset()
    assert not env.frame_ended


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_says_which_frames_ended_across_its_resets(mode):
    envs = gymnasium.make_vec(TRACKING, 2, frames=1, autoreset_mode=mode)
    envs.reset(seed=0)
    envs.step(np.array([SCAN, COMMIT]))
    assert envs.frame_ended.tolist() == list(envs.get_attr("frame_ended")) == [False, True]
    envs.step(np.array([COMMIT, COMMIT]))
    assert envs.frame_ended.tolist() == [True, mode == "SameStep"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [
        ("BeamSelectionExact-v0", {"receiver": "coherent", "distance_m": (2, 3)}),
        ("BeamSelectionExact-v0", {"receiver": "bound", "distance_m": (2, 3)}),
        ("BeamTrackingExact-v0", {"snr_offset_db": 20}),
        ("BeamTrackingExact-v0", {"receiver": "bound", "snr_offset_db": 20}),
        ("BeamTrackingExact-v0", {"sweeps": measured_site()}),
    ],
)
def test_a_hidden_position_reaches_no_observation_and_no_script(env_id, keywords):
    scan = Probe(Beam(8, u) for u in np.linspace(-0.9, 0.9, 10))
    seen = {}
    for hidden in False, True:
        env = gymnasium.make(f"mmw_gym/{env_id}", hide_position=hidden, **keywords).unwrapped
        env.reset(seed=3)
        observation = env.step(scan)[0]
        seen[hidden] = observation, env.report, env.step(Commit(Beam(64, 0.1)))
    (shown, _, paid), (observation, report, paid_alike) = seen[False], seen[True]
    assert shown["has_position"] and not observation["has_position"] and not report.has_position
    assert not observation["position_m"].any() and not observation["path_delay_s"].any()
    assert not report.position_m.any() and report.paths == ()
    assert not paid_alike[0]["has_position"] and paid_alike[1] == paid[1]
    np.testing.assert_array_equal(observation["belief"], shown["belief"])


@pytest.mark.parametrize("name", ["", "Continuous", "Discrete"])
def test_a_hidden_position_leaves_its_features_of_selection_as_before_any_probe(name):
    env = gymnasium.make(f"mmw_gym/BeamSelection{name}-v0", hide_position=True, distance_m=(2, 3))
    probe = {"": np.array([2, 6, 3]), "Continuous": np.float32([-0.5, 1, 0]), "Discrete": 4}[name]
    before, _ = env.reset(seed=1)
    after = env.step(probe)[0]
    assert after[22] != before[22]
    np.testing.assert_array_equal(after[14:20], before[14:20])  # 12 and 13 are the AOD


def test_uniform_info_takes_a_finite_filler():
    info = gymnasium.make(TRACKING, uniform_info=True, info_filler=0).reset(seed=0)[1]
    assert set(info.values()) == {0}
    infos = gymnasium.make_vec(TRACKING, 2, uniform_info=True, info_filler=-1).reset(seed=0)[1]
    assert infos["score"].tolist() == [-1, -1]
    assert math.isnan(gymnasium.make(TRACKING, uniform_info=True).reset(seed=0)[1]["score"])
    with pytest.raises(InputError, match="add uniform_info"):
        gymnasium.make(TRACKING, info_filler=0)


def test_a_video_of_a_route_has_the_pace_of_its_gif():
    assert gymnasium.make(TRACKING, render_mode="rgb_array").metadata["render_fps"] == 10
    assert gymnasium.make_vec(TRACKING, 2).metadata["render_fps"] == 10
    assert gymnasium.make("mmw_gym/BeamSelection-v0").metadata["render_fps"] == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_long_route_takes_memory_for_its_stretch_until_it_is_played_whole():
    envs = gymnasium.make_vec("mmw_gym/BeamTracking-v0", 2, sweeps=measured_site(), frames=3)
    envs.reset(seed=0)
    assert envs.unwrapped._engine.frames.shape == (2, 3)
    envs.reset(options={"route": 0})
    assert [envs.step(np.zeros(2, int))[3].all() for _ in range(12)] == [False] * 11 + [True]


@pytest.mark.skipif(sys.platform != "linux", reason="ulimit -v is Linux's")
@pytest.mark.parametrize("envs", [64, 16])
def test_a_batch_beyond_the_limit_of_the_process_is_refused(envs):
    program = f"""
import resource, gymnasium, mmw_gym
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9,) * 2)
gymnasium.make_vec("{TRACKING}", {envs}, frames=1_000_000)
"""
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert "InputError" in said and "ulimit" in said and "MemoryError" not in said


@pytest.mark.parametrize(
    ("line", "file"), [("0::/a/b", "a/memory.max"), ("3:memory:/a", "memory/memory.limit_in_bytes")]
)
def test_a_batch_beyond_the_limit_of_the_container_is_refused(line, file, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(line)
    (tmp_path / file).parent.mkdir()
    (tmp_path / file).write_text("10000000\n")
    monkeypatch.setattr(_memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_memory, "_OWN", tmp_path)
    with pytest.raises(mmw_gym.InputError, match="this container allows"):
        gymnasium.make_vec(TRACKING, 1024)
