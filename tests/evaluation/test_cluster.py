"""A real Dask scheduler and two workers, on 127.0.0.1."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

from episodes import assert_same
from mmw_baselines import HierarchicalSearch
from mmw_gym import InputError, evaluate
from mmw_gym.evaluation import _workers

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and the workers' processes."""
    with contextlib.ExitStack() as stack:

        def start(line):
            command = [sys.executable, "-m", "dask", *line.split(), "--host", "127.0.0.1"]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        start("scheduler --port 0 --scheduler-file scheduler.json")
        address = None
        for _ in range(1200):
            with contextlib.suppress(FileNotFoundError, json.JSONDecodeError):
                address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
                break
            time.sleep(0.1)
        workers = [start(f"worker {address} --nthreads 1 --no-nanny") for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_worker_killed_mid_run_changes_no_number(cluster, tmp_path):
    address, workers = cluster
    victim = workers[0].pid

    class Fatal(HierarchicalSearch):
        played = 0

        def reset(self, context):
            self.played += 1
            if os.getpid() == victim and self.played == 100:
                os.kill(victim, signal.SIGKILL)
            super().reset(context)

    on_cluster = evaluate({"cbs": Fatal}, episodes=4096, scheduler=address)
    assert workers[0].wait(10) == -signal.SIGKILL
    assert_same(on_cluster.episodes, evaluate("cbs", episodes=4096).episodes)


def test_training_on_a_cluster_gives_the_agents_of_one_process(cluster, tmp_path):
    pytest.importorskip("sb3_contrib")
    from mmw_agents import train

    small = {"steps": 2048, "seed": [1, 2], "config": {"envs": 32, "checkpoints": 1}}
    train(tmp_path / "there", scheduler=cluster[0], **small)
    train(tmp_path / "here", **small)
    there, here = (
        [(tmp_path / f"{place}/seed-{seed}/agent.safetensors").read_bytes() for seed in (1, 2)]
        for place in ("there", "here")
    )
    assert there == here and here[0] != here[1]


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    monkeypatch.setattr(_workers, "_PATIENCE_S", 0.3)
    with socket.socket() as ours:  # bound, so that the port is no one else's, but not listening
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Start one there with `dask scheduler`"):
            evaluate("cbs", scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
