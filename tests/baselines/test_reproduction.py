import csv
import dataclasses
import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import mmw_baselines
import mmw_gym
from mmw_gym.evaluation._workers import Workers
from mmw_gym.reproduction import _reproduce as module
from mmw_gym.reproduction._claims import judge
from mmw_gym.reproduction._scatterer import behind, effect_by_region
from mmw_gym.reproduction._study import CONTROL, run_study

FIGURES = (
    "snr-distance transactions-map transactions-distance peb-map peb-distance reb-map reb-distance"
)


def table(name):
    with Path(f"paper/{name}.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    return {key: np.array([float(row[key]) for row in rows]) for key in rows[0]}


def test_the_study_gives_the_papers_snr_and_savings(mmw_gym_command):
    snr, near, middle, step, *others = mmw_gym_command("reproduce --out paper --json").json[
        "claims"
    ]
    assert snr["holds"] and near["holds"] and middle["holds"]
    assert (near["ours"], middle["ours"]) == pytest.approx((67, 50), abs=3)
    # One jump suffices while sigma = d / (10 pi) is within three widths of 1.772 / 64.
    assert step["ours"] == pytest.approx(10 * math.pi * 3 * 1.772 / 64, abs=0.1)
    assert [claim["holds"] for claim in others] == [False, True, True, True, True, True]
    # The same claims, worked out from the files
    circles, cells = table("transactions-distance"), table("transactions-map")
    lead = (
        circles["d-jpbs_mean_relative_transactions"] - circles["c-jpbs_mean_relative_transactions"]
    )
    lead = lead[circles["distance_m"] > 10]
    ahead = f"on {np.sum(lead > 0.01)} of {len(lead)} circles; {100 * lead.mean():+.1f} points"
    assert others[0]["ours"].startswith(ahead)
    ring = np.hypot(cells["x_m"], cells["y_m"]) // 0.5
    endfire = np.abs(cells["y_m"]) >= math.tan(math.radians(75)) * cells["x_m"]
    spent = cells["relative_transactions"]
    ratios = [
        spent[(ring == k) & endfire].mean() / spent[(ring == k) & ~endfire].mean()
        for k in set(ring[endfire]) & set(ring[~endfire])
    ]
    assert others[1]["ours"] == f"{np.mean(ratios) - 1:+.1%}"
    expected = {f"{name}.{kind}" for name in FIGURES.split() for kind in ("png", "pdf", "csv")}
    assert not any(b"/Type3" in file.read_bytes() for file in Path("paper").glob("*.pdf"))
    assert {file.name for file in Path("paper").iterdir()} == expected | {"claims.json"}
    snrs = table("snr-distance")
    at_15_m = snrs["c-jpbs_mean_snr_db"][snrs["distance_m"] == 15.25]
    assert at_15_m == pytest.approx([20 * math.log10(10 / 15.25)], abs=0.1)


def test_each_verdict_follows_the_data():
    study = run_study("ideal", 1.0, 1, 0, Workers(), False)
    alike = {name: study.outcomes["cbs"].copy() for name in study.outcomes}
    assert not any(claim.holds for claim in judge(dataclasses.replace(study, outcomes=alike)))
    study.outcomes["c-jpbs"]["transactions"][study.distance_m > 10] = 10
    study.outcomes[CONTROL]["transactions"] -= 1
    study.outcomes[CONTROL]["peb_m"][np.minimum(study.x_m, study.y_m) > 7] /= 2
    assert [claim for claim in judge(study) if not claim.holds] == []


def sines_apart(study):
    """Of the two arrivals, and of the two departures; and how much longer the bounce is."""
    place = study.x_m + 1j * study.y_m
    direct, bounced = np.angle(-place), np.angle(5 + 5j - place)
    departures = np.abs(np.sin(np.angle(place)) - math.sqrt(0.5))
    detour_m = abs(5 + 5j) + np.abs(place - 5 - 5j) - np.abs(place)
    return np.abs(np.sin(direct) - np.sin(bounced)), departures, detour_m


def test_a_rule_changes_the_bound_in_just_the_cells_whose_paths_it_merges():
    studies = {
        rule: run_study("ideal", 1.0, 1, 0, Workers(), False, {"d-jpbs": "d-jpbs"}, rule)
        for rule in ("none", "printed", "array")
    }
    arrivals, _, detour_m = sines_apart(studies["none"])
    unmerged = studies["none"].by_cell("d-jpbs", "peb_m")
    for rule, limit in ("printed", 0.5 / 64), ("array", 1 / (64 * 0.5)):
        changed = studies[rule].by_cell("d-jpbs", "peb_m") != unmerged
        np.testing.assert_array_equal(changed, (arrivals <= limit) & (detour_m <= 2.998))
    # On the line itself the two paths are alike in everything, so unmerged they give no position.
    on_line = effect_by_region(studies["none"])[0]
    assert (on_line["cells"], on_line["transactions"], on_line["peb_m"]) == (15, 30, math.inf)

    arrivals, departures, detour_m = sines_apart(study := studies["printed"])
    in_shadow = (departures <= 1 / 32) & (study.x_m + study.y_m > 10)
    np.testing.assert_array_equal(behind(study), in_shadow & (arrivals > 1 / 128) & (detour_m < 3))
    bands = effect_by_region(study)[:-2]
    assert sum(row["cells"] for row in bands) == np.sum(study.x_m + study.y_m > 10)


def test_the_environments_rule_repeats_the_released_claims(tmp_path):
    stored = mmw_gym.load_results(Path(__file__).parents[1] / "samples/reproduction-1/claims.json")
    again = mmw_gym.reproduce(tmp_path, **stored["settings"], resolution="array")
    assert again.to_dict()["claims"] == stored["claims"]
    assert mmw_gym.load_results(tmp_path / "claims.json") == again.to_dict()


def test_an_unknown_rule_is_refused_with_the_known_ones(mmw_gym_command):
    finished = mmw_gym_command("reproduce --resolution wide")
    assert finished.status == 2 and "printed, none, array" in finished.err


def test_noise_costs_the_snr_claim(tmp_path):
    result = mmw_baselines.reproduce(tmp_path, receiver="coherent", cell_m=1, realisations=2)
    assert not result.claims[0].holds
    assert max(map(len, repr(result).splitlines())) <= 80


@pytest.mark.parametrize("name", ["seed", "realisations"])
def test_the_ideal_receiver_says_that_it_has_no_noise_to_choose(tmp_path, name):
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(UserWarning, match=f"{name} has no"),
    ):
        mmw_baselines.reproduce(tmp_path, **{name: 5})


def test_a_folder_that_cannot_be_written_fails_before_the_work(mmw_gym_command, monkeypatch):
    monkeypatch.setattr(module, "run_study", lambda **_: pytest.fail("the work started"))
    Path("file").touch()
    finished = mmw_gym_command("reproduce --out file/paper")
    assert finished.status == 2 and "Cannot write in the folder" in finished.err


def test_old_results_stay_until_the_new_ones_are_complete(tmp_path, monkeypatch):
    def interrupted(study, folder):
        (folder / "peb-map.csv").write_text("half")
        raise KeyboardInterrupt

    (tmp_path / "peb-map.csv").write_text("old")
    monkeypatch.setattr(module, "write_figures", interrupted)
    with pytest.raises(KeyboardInterrupt):
        mmw_baselines.reproduce(tmp_path, cell_m=1)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
