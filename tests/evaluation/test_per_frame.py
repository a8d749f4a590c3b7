import csv
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmw_gym
from mmw_gym import InputError, evaluate
from mmw_gym.evaluation._per_frame import frame_summary

SAMPLES = Path(__file__).parents[1] / "samples"
pytestmark = pytest.mark.filterwarnings("ignore:.*(too few|may do badly)")


class FirstPair:
    def reset(self, context):
        pass

    def act(self, report):
        return mmw_gym.Schedule(tx=5, rx=2, listen=0)


def rows(path):
    with Path(path).open(newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize(
    ("policies", "keywords"),
    [
        (["neighbours", "ppo-track", "oracle"], {"scenario": "hall", "frames": 8}),
        (["ppo-track"], {"scenario": "street-routes"}),
        (["neighbours"], {"sweeps": SAMPLES / "sweeps/table-1.csv", "split": "all"}),
        ([FirstPair, "oracle"], {"scenario": "atrium", "frames": 8}),
        (["cbs"], {"scenario": "los"}),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_the_rows_add_up_to_each_score_and_change_none(policies, keywords):
    plain = evaluate(policies, episodes=3, **keywords)
    result = evaluate(policies, episodes=3, per_frame=True, **keywords)
    for name, outcomes in plain.episodes.items():
        frames = result.per_frame[name]
        assert result.episodes[name].dtype.names == outcomes.dtype.names
        assert result.episodes[name]["score"].tolist() == outcomes["score"].tolist()
        np.testing.assert_allclose(
            np.bincount(frames["episode"], frames["score"]), outcomes["score"]
        )
    assert plain.per_frame == {} and "recovery_s" not in plain.policies[name]


def test_a_row_has_the_beam_that_was_committed_and_its_true_snr():
    episode = mmw_gym.play("neighbours", scenario="hall", frames=6, episode=2, per_frame=True)
    commits = [step for step in episode.steps if isinstance(step.action, mmw_gym.Commit)]
    for row, (report, action, truth, reward) in zip(episode.per_frame, commits, strict=True):
        assert (row["episode"], row["antennas"]) == (2, action.beam.antennas)
        assert row["direction"] == pytest.approx(action.beam.direction)
        assert row["snr_db"] == pytest.approx(10 * math.log10(truth.snr(action.beam)))
        assert (row["transactions"], row["score"]) == (report.transactions + 1, reward)
    pair = mmw_gym.play(FirstPair, scenario="atrium", frames=2, per_frame=True).per_frame
    assert pair[["tx", "rx"]].tolist() == [(5, 2)] * 2


@given(st.lists(st.text("gble", min_size=1, max_size=9), min_size=1, max_size=4))
def test_falls_recoveries_and_outage_are_those_of_a_walk_through_the_frames(routes):
    """A frame is good, bad, lost or empty."""
    fields = [(key, float) for key in ("frame", "time_s", "snr_db", "best_snr_db")]
    frames = np.array(
        [
            (frame, frame**2, 6.9 if state == "b" else 7.1, 10, state == "l", state == "e")
            for route in routes
            for frame, state in enumerate(route)
        ],
        [*fields, ("lost", bool), ("empty", bool)],
    )
    falls = 0
    times_s = []
    for route in routes:
        aligned = False
        fell_s = None
        for frame, state in enumerate(route):
            if state in "bl" and aligned:
                falls += 1
                fell_s = frame**2
            if state == "g" and not aligned and fell_s is not None:
                times_s.append(frame**2 - fell_s)
            aligned = aligned if state == "e" else state == "g"
    summary = frame_summary(frames, None, 7)
    assert (summary["falls"], summary["unrecovered"]) == (falls, falls - len(times_s))
    expected_s = np.mean(times_s) if times_s else math.nan
    assert summary["recovery_s"] == pytest.approx(expected_s, nan_ok=True)
    assert summary["outage"] == pytest.approx(1 - "".join(routes).count("g") / len(frames))


def test_the_command_writes_the_stored_format_and_a_figure(mmw_gym_command):
    line = "evaluate neighbours --scenario hall --frames 4 --episodes 2 --outage-db 3"
    result = mmw_gym_command(f"{line} --per-frame rows.csv --per-frame snr.svg --json").json
    written = rows("rows.csv")
    for ours, stored in zip(written, rows(SAMPLES / "frames-1.csv"), strict=True):
        assert ours.pop("policy") == stored.pop("policy")
        expected = {key: float(value) for key, value in stored.items()}
        assert {key: float(ours[key]) for key in stored} == pytest.approx(expected, abs=1e-5)
    below = np.mean([float(row["snr_db"]) < 3 for row in written])
    assert result["policies"]["neighbours"]["outage"] == pytest.approx(below)
    assert Path("snr.svg").stat().st_size > 1000
    assert "outage (%)" in mmw_gym_command(line).out
    for flags in "--per-frame a.json", "--per-frame a.csv --out a.csv", "--outage-db nan":
        assert mmw_gym_command(f"{line} {flags}").status == 2


def test_seeds_and_varied_values_have_columns_of_their_own(tmp_path):
    policies = {"two": ["neighbours", "jpbs-track"], "=one": "neighbours"}
    keywords = {"scenario": "hall", "frames": 3, "episodes": 2, "vary": {"frame": [100, 200]}}
    result = evaluate(policies, per_frame=True, **keywords)
    result.save_frames(tmp_path / "rows.csv")
    written = rows(tmp_path / "rows.csv")
    labels = {(row["varied_frame"], row["policy"], row["training_seed"]) for row in written}
    assert len(written) == 36 and len(labels) == 6 and ("100", "'=one", "") in labels
    assert "two, frame=200" in repr(result) and len(result.snr_figure().axes[0].lines) >= 4
    with pytest.raises(InputError, match="per_frame=True"):
        evaluate(policies, **keywords).save_frames(tmp_path / "none.csv")
