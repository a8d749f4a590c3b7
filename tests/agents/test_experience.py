"""What a card records of its training, and what is said when a task differs or repeats it."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import mmw_agents
import mmw_gym
from mmw_agents._agent import Agent
from mmw_agents._benchmark import SUITES
from mmw_agents._loading import SHIPPED_NAMES
from mmw_agents._recipes import experience_from_recipe
from mmw_gym import InputError, evaluate, load_channels, load_sweeps
from mmw_gym.evaluation._experience import experience_of, outside, overlap
from mmw_gym.tasks._catalogue import make_task

SAMPLES = Path(__file__).parents[1] / "samples"
TINY = {"envs": 8, "layers": [8], "checkpoints": 1, "sb3": {"n_steps": 8, "batch_size": 64}}


def passes(routes=12, sweeps=6, seed=0):
    """The columns of a site at which a beam's peak drifts along each route."""
    rng = np.random.default_rng(seed)
    peaks = np.repeat(rng.uniform(3, 10, routes), sweeps) + np.tile(np.arange(sweeps) / 2, routes)
    power_db = 10 * np.exp(-((np.arange(16) - peaks[:, None]) ** 2) / 4)
    power_db += rng.normal(0, 0.3, power_db.shape)
    columns = {f"power_db_{beam}": power_db[:, beam] for beam in range(16)}
    return columns | {"route": np.repeat(np.arange(routes), sweeps)}


def carded(name, **training):
    """A shipped agent's weights, under a card that says otherwise of its training."""
    shipped = mmw_agents.load_agent(name)
    return Agent("mine", shipped.card | {"training": training}, shipped._weights)


def heard(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **keywords)
    return result, " ".join(str(own.message) for own in caught)


def test_no_shipped_agent_is_outside_its_span_or_has_seen_a_task_of_its_suites():
    checked = 0
    for own in (own for tasks in SUITES.values() for own in tasks.values()):
        task = make_task(own.environment)
        for name in set(own.others) & set(SHIPPED_NAMES):
            experience = mmw_agents.load_agent(name)._experience(task)
            assert outside(experience, task) == [], (name, own.environment)
            assert not overlap(experience, task).units.any(), (name, own.environment)
            checked += 1
    assert checked >= 26


def test_a_clean_run_warns_of_nothing():
    result, said = heard(evaluate, ["ppo-track", "neighbours"], scenario="hall", episodes=10)
    assert said == "" and result.to_dict().keys() == {"format", "settings", "policies"}


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"snr_offset_db": 20}, "a best SNR of 24"),
        ({"snr_offset_db": -30}, "a best SNR of -26"),
        ({"radio": {"bandwidth_hz": 1e6}}, "a position error of"),
        ({"frame": 10}, "10 transactions a frame (it had 200)"),
        ({"frame_s": 1}, "frames 1 s apart (it had 0.015 to 0.1)"),
        ({"speed_m_s": (80, 90)}, "a speed of 85 m/s"),
        ({"probe_overhead": 20}, "a probe overhead of 20"),
        ({"receiver": "coherent"}, "the receiver coherent"),
        ({"codebook": "two-bit"}, "the two-bit codebook"),
        ({"reported_beams": 1}, "1 reported beams"),
        ({"hide_position": True}, "without a position"),
        ({"scenario": None, "sweeps": passes()}, "measured sweeps (it had sampled"),
    ],
)
def test_what_an_agents_training_never_had_is_named(keywords, words):
    task = make_task({"scenario": "plaza"} | keywords)
    assert words in "; ".join(outside(mmw_agents.load_agent("ppo-track")._experience(task), task))


def test_evaluate_play_and_render_all_name_it(tmp_path):
    keywords = {"scenario": "plaza", "frames": 2, "snr_offset_db": 20}
    for call, arguments in (
        (evaluate, ()),
        (mmw_gym.play, ()),
        (mmw_gym.render, [tmp_path / "a.svg"]),
    ):
        assert "never had a best SNR" in heard(call, "ppo-track", *arguments, **keywords)[1]


@pytest.mark.parametrize("name", ["ppo", "ppo-track", "ppo-two-bit"])
def test_a_shipped_cards_record_is_what_its_recipe_gives(name):
    card = mmw_agents.load_agent(name).card
    record, whole = experience_from_recipe(card)
    stored = card["training"]["experience"]
    assert whole and record["sites"] == stored["sites"]
    assert record["span"] == stored["span"]


def test_a_card_from_before_the_record_gets_it_from_its_recipe():
    said = heard(evaluate, SAMPLES / "tracking-1/run", scenario="hall", frame_s=1, frames=2)[1]
    assert "frames 1 s apart (it had 0.04)" in said and "position" not in said


def test_an_old_card_knows_its_own_site_by_content_and_loads_no_code(tmp_path):
    site = load_sweeps(passes(), split_seed=1, test_share=0.25)
    settings = make_task({"sweeps": site}).settings
    task = make_task({"sweeps": passes(), "split": "all"})
    met = overlap(carded("ppo-track", environment=settings)._experience(task), task)
    assert set(task.labels[met.units]) == set(site.part("train").route_labels)

    code = tmp_path / "model.py"
    code.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    settings = make_task({"scenario": "hall"}).settings | {"scenario": f"{code}:Model"}
    record = carded("ppo-track", environment=settings)._experience(task)
    assert not (tmp_path / "ran").exists()
    assert record["span"]["frame"] == [200, 200] and "channel" not in record["span"]


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_sweeps_are_known_under_another_name_split_and_level(tmp_path, ending):
    site = load_sweeps(passes(), split_seed=1, test_share=0.25)
    experience = experience_of([make_task({"sweeps": site})])
    trained = set(site.part("train").route_labels)
    site.save(tmp_path / f"copy.{ending}")
    copy = load_sweeps(tmp_path / f"copy.{ending}", median_snr_db=7, test_share=0.5)
    for split in "test", "all":
        task = make_task({"sweeps": copy, "split": split})
        expected = [label in trained for label in task.labels]
        assert any(expected) and overlap(experience, task).units.tolist() == expected
    singly = make_task({"sweeps": copy, "split": "all", "split_by": "sweep"})
    assert overlap(experience, singly).units.sum() == 6 * len(trained)
    for unseen in site, passes(seed=1):
        assert not overlap(experience, make_task({"sweeps": unseen}, "test")).units.any()


def test_traced_links_are_known_after_another_split():
    experience = mmw_agents.load_agent("ppo").card["training"]["experience"]
    usual = make_task({"scenario": "street-canyon", "split": "train"})
    other = load_channels(usual.channels, split_seed=5, test_share=0.3)
    task = make_task({"channels": other, "split": "test"})
    trained = set(usual.labels)
    expected = [label in trained for label in task.labels]
    assert any(expected) and overlap(experience, task).units.tolist() == expected


def test_fingerprints_are_those_of_the_stored_card():
    stored = json.loads((SAMPLES / "experience-1.json").read_text())
    task = make_task({"sweeps": SAMPLES / "sweeps/table-1.csv", "split": "all"})
    assert overlap(stored, task).units.all() and outside(stored, task) == []


def test_a_leak_is_in_the_table_the_documents_and_the_json(tmp_path):
    result, said = heard(
        evaluate, "ppo-track", scenario="street-routes", split="train", episodes=12
    )
    words = "trained on all 12 routes that it is scored on"
    result.save(tmp_path / "table.md")
    for text in said, " ".join(repr(result).split()), (tmp_path / "table.md").read_text():
        assert f"ppo-track {words}" in text.replace("\\", "")
    assert result.to_dict()["policies"]["ppo-track"]["notes"] == [f"It {words}."]


def test_a_fitted_script_is_said_to_be_scored_on_what_it_was_fitted_on():
    site = load_sweeps(passes(), test_share=0.25)
    policies = ["position-track", "neighbours"]
    result = heard(evaluate, policies, sweeps=site, split="all")[0]
    assert result.to_dict()["notes"] == [
        "position-track was fitted on 9 of the 12 routes that it is scored on."
    ]
    assert "fitted on" not in heard(evaluate, policies, sweeps=site)[1]


def test_a_run_records_each_part_of_its_mix_and_what_it_started_from(tmp_path):
    pytest.importorskip("sb3_contrib")
    load_sweeps(passes()).save(site := tmp_path / "site.csv")
    mix = [{"share": 1, "sweeps": str(site), "split": "all"}, {"share": 1, "scenario": "hall"}]
    config = {"envs": 8, "checkpoints": 1, "sb3": TINY["sb3"], "mix": mix, "episodes": 2}
    keywords = {"steps": 64, "config": config, "init": "ppo-track", "sweeps": site}
    result, said = heard(mmw_agents.train, tmp_path / "run", **keywords)
    assert re.search("init=ppo-track may do badly on site.csv: .* measured sweeps", said)
    assert "trained on all 2 routes" in result.to_dict()["notes"][0]
    heard(mmw_agents.train, tmp_path / "run", resume=True, steps=128, sweeps=site)
    sites = mmw_agents.load_agent(tmp_path / "run").card["training"]["experience"]["sites"]
    assert [(own["source"], own["split"]) for own in sites] == [
        ("street-routes", "train"),
        ("site.csv", "all"),
    ]


def test_a_flag_allows_another_array_and_the_caption_says_so(mmw_gym_command):
    line = "evaluate ppo cbs --radio tx_antennas=32 --episodes 20"
    refused = mmw_gym_command(line)
    assert refused.status == 2 and "--other-array" in refused.err
    allowed = mmw_gym_command(f"{line} --other-array")
    assert "ppo was trained on another array." in " ".join(allowed.out.split())
    assert "no effect" in mmw_gym_command("evaluate ppo --episodes 20 --other-array").err


def test_a_damaged_record_is_refused():
    for record in 3, {"format": 1, "span": {"frame": [1]}, "sites": []}:
        with pytest.raises(InputError, match="damaged"):
            carded("ppo", experience=record)


def test_a_masked_model_is_warned_of_and_a_wrapped_one_is_told_of_the_adapter():
    contrib = pytest.importorskip("sb3_contrib")
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecFrameStack

    envs = mmw_agents.make_vec_env("mmw_gym/BeamSelection-v0", 2)
    with pytest.warns(UserWarning, match="action masks"):
        mmw_agents.load_agent(contrib.MaskablePPO("MlpPolicy", envs))
    with pytest.raises(InputError, match="`predict"):
        evaluate(PPO("MlpPolicy", VecFrameStack(envs, 2)))
