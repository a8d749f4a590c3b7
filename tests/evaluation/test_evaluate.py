import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from scipy import stats

import mmw_gym
import plain_model
from episodes import assert_same, one_link, seeds
from mmw_baselines import BeliefGreedy
from mmw_gym import InputError, Radio, TwoBitCodebook, evaluate
from mmw_gym.evaluation import _statistics

MINE = """
from mmw_gym import Beam, Commit, Probe

class Mine:
    def reset(self, context):
        print("chatter")
        self.shift = context.rng.uniform()
    def act(self, report):
        if report.beams:
            return Commit(Beam(64, report.aim))
        return Probe(Beam(16, (k + self.shift) / 8) for k in range(-8, 8))

class Broken(Mine):
    episodes = 0
    def act(self, report):
        self.episodes += not report.beams
        return 1 / 0 if self.episodes == 3 else super().act(report)

class Mute(Mine):
    def act(self, report):
        pass
"""


@pytest.fixture
def command(mmw_gym_command, monkeypatch):
    monkeypatch.syspath_prepend(".")  # so that the paths which the command adds are undone
    Path("mine.py").write_text(MINE)
    return mmw_gym_command


def test_policies_meet_the_same_links_however_they_are_batched():
    result = evaluate(
        {"batched": "belief-greedy", "alone": BeliefGreedy(), "cbs": "cbs"}, episodes=300
    )
    assert_same(result.episodes["batched"]["score"], result.episodes["alone"]["score"])
    assert_same(result.episodes["batched"]["best_snr_db"], result.episodes["cbs"]["best_snr_db"])
    fewer, other = (evaluate("cbs", episodes=7, seed=seed).episodes["cbs"] for seed in (0, 1))
    assert_same(fewer, result.episodes["cbs"][:7])
    assert not set(other["best_snr_db"]) & set(fewer["best_snr_db"])


def test_the_json_has_the_documented_fields_and_nothing_else_is_printed(command):
    result = command(
        "evaluate cbs oracle mine.py:Mine mine:Mine --episodes 20 --json --out r.json"
    ).json
    assert result.keys() == {"format", "settings", "policies"}
    metrics = "score score_ci95 transactions snr_db misaligned peb_m reb_rad position_error_m"
    assert result["policies"]["cbs"].keys() >= set(metrics.split())
    assert result["policies"]["mine.py:Mine"] == result["policies"]["mine:Mine"]
    assert result["policies"]["oracle"]["score"] == pytest.approx(199 / 200)
    assert result["policies"]["oracle"]["peb_m"] is None
    assert mmw_gym.load_results("r.json") == result


def test_several_processes_give_the_numbers_of_one(command):
    line = "evaluate mine.py:Mine random --episodes 1100 --json"
    assert command(f"{line} --jobs 2").json == command(line).json


def test_a_failing_policy_is_named_with_its_episode_and_its_traceback(command):
    finished = command("evaluate mine.py:Broken --seed 9")
    assert finished.status == 2
    assert "'mine.py:Broken' failed in episode 2 of seed 9" in finished.err
    assert "line 17, in act" in finished.err and "ZeroDivisionError" in finished.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evaluate cbz", "belief-greedy"),
        ("evaluate cbs cbs", "Two policies"),
        ("evaluate mine.py:Mute", "must return a Probe or a Commit, not None"),
        ("evaluate mine.py:Other", "Its policies: Mine, Broken, Mute"),
        ("evaluate yours.py:Mine", "no file yours.py"),
        ("evaluate yours:Mine", "no module 'yours'"),
        ("evaluate json:JSONDecoder", "is not a policy"),
        ("evaluate cbs --episodes 0", "episodes=0"),
        ("evaluate cbs --seed -1", "seed=-1"),
        ("evaluate cbs --jobs 0", "jobs=0"),
        ("evaluate cbs --scheduler somewhere", "tcp://HOST:PORT"),
        ("evaluate cbs --radio tx_antennas=0", "tx_antennas='0'"),
        ("evaluate cbs --median-snr-db 3", "only with --channels"),
        ("evaluate cbs --channels none.csv", "none.csv does not exist"),
        ("evaluate cbs --out .", "is a folder"),
        ("bounds --rx 3 0 --beam 65:0", "from 2 to 64"),
        ("bounds --rx 3 0 --beam 8", "N:DEG"),
        ("bounds --rx 3 0 --scatterer 4", "not X Y"),
        ("render oracle", "nothing to draw"),
        ("render cbs --out a.mp4", "end it in .gif"),
        ("reproduce --cell-m 0.7", "does not divide"),
        ("benchmark cbs --task moon", "street-canyon, two-bit, joint"),
    ],
)
def test_a_mistake_exits_with_status_two_and_a_message(command, line, message):
    finished = command(line)
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err


def test_on_the_two_bit_codebook_the_oracle_takes_its_best_beam():
    channels, u = one_link([(30, 20, 200, 1, True)]), np.sin(np.radians([20]))
    snr = max(plain_model.snr(Radio(), beam, u, 1) for beam in TwoBitCodebook(Radio()).level(64))
    ours = evaluate("oracle", channels=channels, codebook="two-bit").policies["oracle"]
    assert ours["score"] == pytest.approx(0.995 * math.log2(1 + snr))


def test_each_traced_link_is_played_once_unless_a_number_is_given():
    played = evaluate("oracle", scenario="street-canyon", split="all").episodes["oracle"]
    assert len(played) == 4000
    assert np.median(played["snr_db"]) == pytest.approx(0, abs=1e-3)
    assert evaluate("oracle", scenario="street-canyon", episodes=9).settings["split"] == "test"


def test_names_stay_text_in_tables_and_files(tmp_path):
    name = "=1+1 [red]x[/red] \x1b[2J" + "long" * 20
    result = evaluate({name: "cbs"}, episodes=2)
    assert "[red]" in repr(result) and "\x1b" not in repr(result)
    assert max(map(len, repr(result).splitlines())) <= 80
    result.save(tmp_path / "episodes.csv")
    with (tmp_path / "episodes.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [row["policy"] for row in rows] == [f"'{name}"] * 2
    assert [float(row["score"]) for row in rows] == result.episodes[name]["score"].tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 1, "polic', "damaged"),
        ("[]", "no JSON object"),
        ("{}", "no results"),
        (json.dumps({"format": 2, "policies": {}}), "Upgrade"),
    ],
)
def test_a_wrong_results_file_names_the_cause(tmp_path, text, message):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(InputError, match=message):
        mmw_gym.load_results(tmp_path / "r.json")


@given(seeds)
def test_the_intervals_are_the_textbooks(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=rng.integers(6, 200))
    assert _statistics.mean(values)[1] == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    wilson = stats.binomtest(int(np.sum(values > 1)), len(values)).proportion_ci(method="wilson")
    assert _statistics.share(values > 1)[1] == pytest.approx(wilson, abs=1e-12)
    assert _statistics.median(values)[0] == pytest.approx(np.median(values))
    assert _statistics.median(values)[1] == pytest.approx(
        stats.quantile_test(values).confidence_interval()
    )
