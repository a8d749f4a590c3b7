import csv
import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import mmw_agents
from mmw_agents._loading import SHIPPED_NAMES
from mmw_baselines import Sweep
from mmw_gym import InputError, evaluate, load_results

WEIGHTS = Path(mmw_agents.__file__).parent / "weights"


@pytest.mark.parametrize("name", SHIPPED_NAMES)
def test_an_agent_is_small_has_its_command_and_plays_its_environment(name):
    agent = mmw_agents.load_agent(name)
    assert sum(file.stat().st_size for file in WEIGHTS.glob(f"{name}.*")) < 1_000_000
    assert agent.card["training"]["command"].startswith("mmw-gym train --algo")
    trained_on = agent.card["training"]["environment"]
    env = gymnasium.make(
        agent.env_id,
        **{key: trained_on[key] for key in trained_on.keys() & {"codebook", "receiver"}},
    )
    (observation, _), ends = (
        env.reset(seed=0, options={"rx": (12, 3) if "pairs" in name else (3, 1)}),
        [],
    )
    while not any(ends):
        observation, _, *ends, info = env.step(agent.predict(observation)[0])
    assert info["score"] > 0.6


def test_ppo_beats_the_best_script_and_the_others_beat_the_papers():
    best_scripts = "belief-greedy", "jpbs-tuned"
    result = evaluate(
        ["ppo", "dqn", "sac", *best_scripts, "cbs", "d-jpbs", "c-jpbs"], episodes=5000
    )
    assert result.policies["ppo"]["score"] >= max(0.86, 1.5 * result.policies["cbs"]["score"])
    assert all(result.difference("ppo", script)[1][0] > 0 for script in best_scripts)
    for agent in "dqn", "sac":
        assert all(
            result.difference(agent, script)[1][0] > 0 for script in ("cbs", "d-jpbs", "c-jpbs")
        )


@pytest.mark.parametrize("receiver", ["ideal", "bound"])
def test_ranking_a_learner_on_an_exploitable_receiver_warns(mmw_gym_command, receiver):
    assert "can exploit" in mmw_gym_command(f"evaluate ppo --episodes 2 --receiver {receiver}").err
    assert (
        "can exploit" not in mmw_gym_command(f"evaluate cbs --episodes 2 --receiver {receiver}").err
    )


def test_another_array_is_refused_with_both_named():
    with pytest.raises(InputError, match=r"trained on an array of 64 antennas.*has 32 antennas"):
        evaluate("ppo", radio={"tx_antennas": 32})


@pytest.mark.parametrize(
    ("keep", "edit", "message"),
    [
        (5000, {}, "truncated"),
        (None, {"format": 2}, "Upgrade"),
        (None, {"env_id": "mmw_gym/BeamSelectionDiscrete-v0"}, r"25 outputs.*Discrete\(41\)"),
    ],
)
def test_damaged_or_mismatched_files_are_refused(tmp_path, keep, edit, message):
    mmw_agents.load_agent("ppo").save(tmp_path / "a")
    weights, card = tmp_path / "a.safetensors", tmp_path / "a.json"
    weights.write_bytes(weights.read_bytes()[:keep])
    card.write_text(json.dumps(json.loads(card.read_text()) | edit))
    with pytest.raises(InputError, match=message):
        evaluate(weights)


def test_the_benchmark_writes_tables_that_agree_with_its_episodes(tmp_path):
    name = "a|b_c & 5% $x$"
    result = mmw_agents.benchmark({name: "ppo-two-bit"}, out=tmp_path, tasks=["two-bit"])
    task = load_results(tmp_path / "results.json")["tasks"]["two-bit"]
    assert task["policies"].keys() == {name, "cbs", task["best_script"]}
    assert {summary["codebook"] for summary in task["policies"].values()} == {"two-bit"}
    scores = {}
    with (tmp_path / "episodes.csv").open() as stream:
        for row in csv.DictReader(stream):
            scores.setdefault(row["policy"], []).append(float(row["score"]))
    for key, reference in ("vs_cbs", "cbs"), ("vs_best_script", task["best_script"]):
        lead = np.subtract(scores[name], scores[reference])
        reach = 1.96 * lead.std(ddof=1) / np.sqrt(4000)
        expected = lead.mean() - reach, lead.mean() + reach
        assert task["policies"][name][f"{key}_ci95"] == pytest.approx(expected, abs=1e-5)
        assert expected[0] > 0
    assert r"| a\|b\_c \& 5% \$x\$ | two-bit |" in (tmp_path / "tables.md").read_text()
    assert r"a\textbar{}b\_c \& 5\% \$x\$ & two-bit" in (tmp_path / "tables.tex").read_text()
    assert (tmp_path / "trade-off.png").stat().st_size > 5000
    assert max(map(len, repr(result).splitlines())) <= 80
    drawn = evaluate("oracle", codebook="two-bit", seed=task["settings"]["seed"]).episodes["oracle"]
    assert not set(drawn["best_snr_db"]) & set(
        result.tasks["two-bit"].episodes["cbs"]["best_snr_db"]
    )


def test_a_users_policy_cannot_stand_in_for_a_reference():
    with pytest.raises(InputError, match="name of a shipped script"):
        mmw_agents.benchmark({"cbs": Sweep()})
