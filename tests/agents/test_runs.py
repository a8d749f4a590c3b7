"""A run's folder, its seeds, and the machine's limits."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl

import mmw_agents
from mmw_agents._training import train as training
from mmw_agents._training.checkpoint import Checkpoint, read_checkpoint
from mmw_gym import InputError
from mmw_gym.support._files import folder_lock

pytest.importorskip("sb3_contrib")
TINY = {
    "envs": 8,
    "layers": [8],
    "checkpoints": 1,
    "episodes": 4,
    "sb3": {"n_steps": 8, "batch_size": 64, "n_epochs": 1},
}


def train(out, **others):
    return mmw_agents.train(out, **{"steps": 64, "config": TINY, "scenario": "los"} | others)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    out = tmp_path_factory.mktemp("seeds")
    (out / "seed-0/.partial-abcd1234").mkdir(parents=True)
    train(out, seed=[0, 1])
    return out


@pytest.fixture
def seeds(trained, tmp_path):
    return Path(shutil.copytree(trained, tmp_path / "seeds"))


def test_a_second_train_into_a_folder_in_use_is_refused(tmp_path):
    with folder_lock(tmp_path):
        for others in {}, {"overwrite": True}, {"seed": [0, 1]}:
            with pytest.raises(InputError, match="Another run is writing"):
                train(tmp_path, **others)
    assert list(tmp_path.iterdir()) == []


def test_what_a_killed_run_left_is_cleared(trained):
    assert list(trained.rglob(".*")) == []


def test_a_folder_of_seeds_resumes_even_those_that_had_not_started(seeds):
    shutil.rmtree(seeds / "seed-1")
    mmw_agents.train(seeds, resume=True, steps=128)
    checkpoints = [read_checkpoint(seeds / f"seed-{seed}") for seed in (0, 1)]
    assert [[steps for steps, _ in own.curve] for own in checkpoints] == [[0, 64, 128], [0, 128]]
    assert [own.card["training"]["seed"] for own in checkpoints] == [0, 1]
    assert checkpoints[1].card["training"]["environment"]["scenario"] == "los"


@pytest.mark.parametrize("other", [{"scenario": "paper"}, {"steps": 128}, {"frame": 100}])
def test_new_seeds_with_other_settings_are_refused(seeds, other):
    for overwrite in False, True:
        with pytest.raises(InputError, match=f"seed-0 was trained with {next(iter(other))}="):
            train(seeds, seed=[2, 3], overwrite=overwrite, **other)
    assert not (seeds / "seed-2").exists()


def test_tensorboard_reads_the_curve(trained):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    events = EventAccumulator(str(trained / "seed-0/tensorboard")).Reload()
    logged = [[event.step, event.value] for event in events.Scalars("score/agent")]
    np.testing.assert_allclose(logged, read_checkpoint(trained / "seed-0").curve, atol=1e-6)
    assert "train/value_loss" in events.Tags()["scalars"]


@pytest.mark.parametrize("name", ["checkpoint.safetensors", "curve.png", "model.zip", "events"])
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_in_any_writer_is_a_message(tmp_path, monkeypatch, name):
    import builtins
    import io

    def opening(file, mode="r", *arguments, real=io.open, **keywords):
        full = Path(str(file)).name.startswith(name) and mode[0] in "wa"
        return real("/dev/full" if full else file, mode, *arguments, **keywords)

    monkeypatch.setattr(io, "open", opening)
    monkeypatch.setattr(builtins, "open", opening)
    with pytest.raises(InputError, match="No space left"):
        train(tmp_path)
    assert list(tmp_path.glob(".*")) == []


def test_no_room_even_for_a_temporary_file_is_a_message(tmp_path, monkeypatch):
    def nowhere():
        raise FileNotFoundError("No usable temporary directory found")

    monkeypatch.setattr(training.tempfile, "gettempdir", nowhere)
    with pytest.raises(InputError, match="temporary file"):
        train(tmp_path)


@pytest.mark.parametrize(
    ("scores", "words"),
    [
        ([0.9, 0.5, 0.37], "0.370 on its training episodes, below its start, 0.900."),
        ([0.1, 0.9, 0.7], "below its best checkpoint, 0.900 after 1 steps."),
        ([0.1, 0.9, 0.89], ""),
    ],
)
def test_a_run_that_ends_below_its_start_or_its_best_says_so(seeds, monkeypatch, scores, words):
    stored = Checkpoint({}, list(enumerate(scores)), {}, {})
    monkeypatch.setattr(training, "read_checkpoint", lambda *_, **__: stored)
    monkeypatch.setattr(training, "_learn", lambda *_, **__: None)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mmw_agents.train(seeds / "seed-0", resume=True)
    said = "".join(str(own.message) for own in caught if "ends with" in str(own.message))
    assert words in said and bool(said) == bool(words)


def test_an_agent_holds_blas_to_one_thread_only_while_it_acts(monkeypatch):
    def threads():
        found = threadpoolctl.threadpool_info()
        return min(own["num_threads"] for own in found if own["user_api"] == "blas")

    agent = mmw_agents.load_agent("ppo-track")
    observations = np.random.default_rng(0).uniform(-1, 1, (1024, agent._features))
    with threadpoolctl.threadpool_limits(2, "blas"):
        if threads() < 2:
            pytest.skip("BLAS has one thread here")
        assert (agent.predict(observations)[0] == agent._forward(observations, None)[0]).all()
        monkeypatch.setattr(agent, "_choose", lambda outputs: np.full(len(outputs), threads()))
        assert (agent.predict(observations)[0].max(), threads()) == (1, 2)


def test_a_large_batch_gets_the_actions_of_its_rows_one_by_one():
    agent = mmw_agents.load_agent("ppo-track")
    observations = np.random.default_rng(0).uniform(-1, 1, (1025, 62))
    alone = [agent.predict(observation)[0] for observation in observations]
    assert agent.predict(observations)[0].tolist() == alone


def test_the_parts_of_a_resumed_mix_keep_their_own_defaults(tmp_path, monkeypatch):
    site = tmp_path / "site.toml"
    site.write_text("format = 1\nframes = 3\n[area]\nx_m = [5, 9]\ny_m = [0, 1]\n")
    config = {"envs": 32, "layers": [8], "checkpoints": 1, "episodes": 2}
    config["mix"] = [{"share": 1, "scenario": str(site)}]
    parts, learn = [], training._learn

    def watched(run, *others, **more):
        parts.append(run.tasks[0][0].settings)
        learn(run, *others, **more)

    monkeypatch.setattr(training, "_learn", watched)
    keywords = {"scenario": "hall", "radio": {"symbols": 16}}
    mmw_agents.train(tmp_path / "run", steps=1024, config=config, **keywords)
    mmw_agents.train(tmp_path / "run", steps=2048, resume=True)
    assert parts[0] == parts[1] and parts[1]["frames"] == 3
    assert (parts[1]["radio"]["symbols"], parts[1]["radio"]["nominal_range_m"]) == (16, 10)
