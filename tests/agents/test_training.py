import csv
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import mmw_agents
from episodes import assert_same
from mmw_agents._training.checkpoint import CHECKPOINT, read_checkpoint
from mmw_agents._training.config import default_config, overridden, training_tasks
from mmw_gym import InputError, evaluate
from mmw_gym.tasks._catalogue import make_task

pytest.importorskip("sb3_contrib")
SMALL = {"envs": 32, "layers": [16, 16], "checkpoints": 1}
OFF_POLICY = SMALL | {"sb3": {"learning_starts": 64, "buffer_size": 1024, "batch_size": 32}}
CONFIGS = {
    "ppo": SMALL,
    "recurrent-ppo": SMALL | {"sb3": {"batch_size": 512}},
    "dqn": OFF_POLICY,
    "sac": OFF_POLICY,
}


@pytest.mark.parametrize("algo", CONFIGS)
def test_numpy_gives_the_actions_of_sb3_and_a_checkpoint_holds_all_that_was_learnt(algo, tmp_path):
    from mmw_agents._training import learner_state, models

    mmw_agents.train(tmp_path, algo, steps=2048, config=CONFIGS[algo])
    ours, theirs = (mmw_agents.load_agent(tmp_path / name) for name in ("agent.json", "model.zip"))
    env = mmw_agents.make_vec_env(ours.env_id, 32)
    env.seed(0)
    observations, our_state, their_state = env.reset(), None, None
    for _ in range(10):
        mine, our_state = ours.predict(observations, our_state)
        other, their_state = theirs.predict(observations, their_state)
        np.testing.assert_allclose(mine, other, rtol=0, atol=1e-5)
        observations = env.step(np.array([env.action_space.sample() for _ in range(32)]))[0]
    assert len(np.unique(mine)) > 1

    saved = read_checkpoint(tmp_path).learner
    fresh = models.build_model(
        algo, overridden(default_config(algo, make_task({})), CONFIGS[algo], None), env, 99
    )
    learner_state.restore(fresh, saved)
    assert_same(learner_state.capture(fresh), saved)
    assert any("exp_avg" in name for name in saved)
    mmw_agents.train(tmp_path, steps=3072, resume=True)
    assert [steps for steps, _ in read_checkpoint(tmp_path).curve] == [0, 2048, 3072]


def test_a_short_run_beats_cbs_on_test_links_and_records_itself(mmw_gym_command):
    Path("my.toml").write_text("checkpoints = 2\n[sb3]\nent_coef = 0.001\n")
    line = "train --scenario street-canyon --steps 60000 --seed 3 --config my.toml --out run --json"
    result = mmw_gym_command(line).json
    assert result["settings"]["split"] == "test"
    assert result["policies"]["run"]["score_ci95"][0] > result["policies"]["cbs"]["score_ci95"][1]
    again = mmw_gym_command("evaluate run --scenario street-canyon --json").json
    assert again["policies"]["run"] == result["policies"]["run"]
    record = json.loads(Path("run/run.json").read_text())
    assert (record["seed"], record["command"]) == (3, f"mmw-gym {line}")
    assert record["environment"]["split"] == "train" and "torch" in record["versions"]
    assert record["config"]["sb3"] == default_config("ppo", make_task({}))["sb3"] | {
        "ent_coef": 0.001
    }
    assert list(Path("run/tensorboard").glob("events.*")) and Path("run/curve.png").exists()

    before = Path("run", CHECKPOINT).read_bytes()
    for line, message in {
        "train --out run": "already holds a run",
        "train --out run --resume --seed 4": "seed=3",
        "train --out run --resume --scenario los": "scenario='street-canyon'",
        "train --out other --resume": "no run to resume",
        "train --out run --overwrite --algo a3c": "ppo, recurrent-ppo, dqn, sac",
        "train --out run --overwrite --algo dqn --config my.toml": "dqn 'ent_coef'",
    }.items():
        finished = mmw_gym_command(line)
        assert finished.status == 2 and message in finished.err
    assert Path("run", CHECKPOINT).read_bytes() == before


def test_recurrent_ppo_learns(tmp_path):
    result = mmw_agents.train(tmp_path, "recurrent-ppo", steps=30_000, config={"checkpoints": 1})
    assert result.difference(str(tmp_path), "cbs")[1][0] > 0
    assert read_checkpoint(tmp_path).curve[0][1] < result.policies["cbs"]["score"]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes_from_its_checkpoint(tmp_path, how):
    (tmp_path / "c.toml").write_text("steps = 10_000_000\nenvs = 32\ncheckpoints = 10_000")
    command = [sys.executable, "-m", "mmw_gym", "train", "--config", "c.toml", "--out", "run"]
    run = tmp_path / "run"
    with subprocess.Popen(
        command, cwd=tmp_path, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        try:
            while not (run / CHECKPOINT).exists() or len(read_checkpoint(run).curve) < 3:
                assert process.poll() is None
                time.sleep(0.05)
            process.send_signal(how)
            assert process.wait(60) != 0
        finally:
            process.kill()
    curve = read_checkpoint(run).curve
    assert evaluate(run, episodes=5).policies[str(run)]["transactions"] > 0
    mmw_agents.train(run, resume=True, steps=curve[-1][0] + 1024)
    with (run / "curve.csv").open() as stream:
        rows = [[int(row["steps"]), float(row["score"])] for row in csv.DictReader(stream)]
    assert rows[:-1] == curve and rows[-1][0] == curve[-1][0] + 1024


def test_a_mix_shares_out_the_batch_and_keeps_the_common_settings():
    mix = [{"share": 3, "scenario": "los"}, {"share": 1, "scenario": "street-canyon"}]
    environment = {"scenario": "paper", "distance_m": (3, 4), "frame": 99}
    config = overridden(default_config("ppo", make_task({})), {"mix": mix}, None)
    tasks = training_tasks(config, environment, make_task(environment))
    described = [(*map(t.settings.get, ("scenario", "distance_m", "frame")), n) for t, n in tasks]
    assert described == [("los", None, 99, 192), ("street-canyon", None, 99, 64)]
    with pytest.raises(InputError, match="share"):
        training_tasks(
            overridden(default_config("ppo", make_task({})), {"mix": [{}]}, None), {}, make_task({})
        )
