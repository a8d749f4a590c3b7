"""`evaluate` over the values of one setting, and the files that it writes."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_gym import InputError, evaluate, load_channels, load_results, load_sweeps
from mmw_gym.evaluation._contestants import registered_names
from mmw_gym.plots._style import colour_of, marker_of
from mmw_gym.support._documents import Table, latex, markdown

SAMPLES = Path(__file__).parents[1] / "samples"
HALL = {"scenario": "hall", "frames": 3}
SWEEPS = {"route": np.repeat(range(4), 4), "power": 1 + np.eye(16)}
ODD_NAME = '_a|b & 5% $x$ \\input{y} -- é ж "q" `z` ^~#<[*'


@pytest.mark.parametrize(
    ("task", "name", "value", "alone"),
    [
        ({}, "tx_antennas", 16, lambda: {"radio": {"tx_antennas": 16}, "fixed_power": True}),
        ({"fixed_power": False}, "tx_antennas", 16, lambda: {"radio": {"tx_antennas": 16}}),
        (
            {"radio": {"tx_antennas": 32}},
            "radio.tx-antennas",
            8,
            lambda: {"radio": {"tx_antennas": 8, "nominal_range_m": 5}},
        ),
        ({}, "distance_m", 7, lambda: {"distance_m": (7, 7)}),
        ({}, "frame", 50, lambda: {"frame": 50}),
        ({}, "probe_overhead", 0, lambda: {"probe_overhead": 0}),
        ({"scenario": "street-canyon"}, "distance_m", (20, 40), lambda: {"distance_m": (20, 40)}),
        (
            {"scenario": "street-canyon"},
            "median_snr_db",
            -9,
            lambda: {"channels": load_channels("street-canyon", median_snr_db=-9)},
        ),
        (HALL, "speed_m_s", 20.0, lambda: {"speed_m_s": (20, 20)}),
        (HALL, "reported_beams", "all", lambda: {"reported_beams": "all"}),
        (HALL, "snr_offset_db", -20, lambda: {"radio": {"nominal_range_m": 2}}),
        (
            {"sweeps": SWEEPS},
            "median_snr_db",
            -9,
            lambda: {"sweeps": load_sweeps(SWEEPS, median_snr_db=-9)},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_each_value_gives_what_that_setting_gives_alone(task, name, value, alone):
    result = evaluate("cbs", episodes=6, vary={name: [value]}, **task)
    expected = evaluate("cbs", episodes=6, **task | alone()).episodes["cbs"]["score"]
    assert result.evaluations[value].episodes["cbs"]["score"] == pytest.approx(expected)
    assert "cbs" in repr(result)


def test_the_values_meet_common_episodes_at_one_transmit_power():
    result = evaluate("oracle", scenario="los", episodes=5, vary={"tx_antennas": np.array([8, 80])})
    few, many = (own.episodes["oracle"] for own in result.evaluations.values())
    assert few["x_m"].tolist() == many["x_m"].tolist()
    assert many["snr_db"] - few["snr_db"] == pytest.approx([10] * 5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary frame", "not NAME=V1,V2"),
        ("--vary frame=50,many", "'many' is not a number"),
        ("--vary frame=50,50", "each once"),
        ("--vary frame=50,1", "frame=1 is not allowed"),
        ("--vary frame=50 --vary symbols=8", "one setting at a time"),
        ("--vary colour=1,2", "Choose from: tx_antennas"),
        ("--vary speed_m_s=1,2", "nothing moves"),
        ("--vary reported_beams=1,2", "only the receiver 'rsrp'"),
        ("--vary nominal_range_m=5,9 --scenario street-canyon", "no effect"),
        ("ppo --vary tx_antennas=64,32", "trained on an array of 64"),
        ("--metric top1 --out a.png", "Choose from: score"),
        ("--vec-normalize a.pkl", "one .zip model"),
        ("--jobs 100000", "at most"),
    ],
)
def test_a_mistake_is_refused_before_any_work(mmw_gym_command, flags, message):
    finished = mmw_gym_command(f"evaluate cbs {flags}")
    assert finished.status == 2 and message in finished.err and "Evaluating" not in finished.err
    assert not list(Path().iterdir())


def test_a_setting_that_these_policies_ignore_says_so():
    with pytest.warns(UserWarning, match="Varying probe_overhead had no effect"):
        evaluate("oracle", episodes=3, vary={"probe_overhead": [1, 5]})


@pytest.mark.parametrize("vary", ["", "--vary tx_antennas=16,32"])
def test_each_ending_gives_its_kind_of_file_with_the_settings(mmw_gym_command, vary):
    endings = "json", "csv", "md", "tex", "png", "PDF", "svg", "dat"
    outs = " ".join(f"--out r.{ending}" for ending in endings)
    result = mmw_gym_command(
        f"evaluate cbs sweep --episodes 8 --frame 90 --json {vary} {outs}"
    ).json
    assert load_results("r.json") == load_results("r.dat") == result
    for ending, start in ("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml"):
        assert Path(f"r.{ending}").read_bytes().startswith(start)
    assert b"/Type3" not in Path("r.PDF").read_bytes()
    row = (result["points"][1] if vary else result)["policies"]["cbs"]
    for ending in "md", "tex":
        text = Path(f"r.{ending}").read_text()
        assert f"{row['score']:.3f}" in text and "90 transactions a frame" in text
        assert "scattering, coherent receiver, 8 episodes" in text
    with Path("r.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    if vary:
        assert [rows[2][key] for key in ("tx_antennas", "policy")] == ["32", "cbs"]
        assert float(rows[2]["score_high"]) == row["score_ci95"][1]
    assert len(rows) == (4 if vary else 16)


def test_a_figure_draws_the_metrics_intervals_in_each_policys_own_look():
    policies = {ODD_NAME: "sweep", "cbs": "cbs"}
    result = evaluate(policies, episodes=20, vary={"frame": [400, 100, 200]})
    figure, alone = result.figure("misaligned"), evaluate("cbs", episodes=3).figure()
    line, _, (bars,) = figure.axes[0].containers[1]
    rows = [result.evaluations[frame].policies["cbs"] for frame in (100, 200, 400)]
    assert line.get_ydata().tolist() == [100 * row["misaligned"] for row in rows]
    ends = np.array(bars.get_segments())[:, :, 1]
    assert ends == pytest.approx(100 * np.array([row["misaligned_ci95"] for row in rows]))
    other = alone.axes[0].containers[0][0]
    assert (line.get_color(), line.get_marker()) == (other.get_color(), other.get_marker())
    for own in figure, alone:
        own.draw_without_rendering()
        box = own.get_tightbbox()
        assert own.get_figwidth() == 3.5 and box.x0 >= 0 and box.x1 <= 3.5
        assert "Seed 0" in " ".join(own.texts[0].get_text().split())


def test_no_two_registered_policies_look_alike():
    names = registered_names()
    assert len({(colour_of(name), marker_of(name)) for name in names}) == len(names)


@pytest.mark.parametrize("name", ["thesis.tex", "notes.MD"])
def test_only_our_own_documents_are_replaced(mmw_gym_command, name):
    line, file = f"evaluate cbs --episodes 2 --out {name}", Path(name)
    file.write_text("Chapter 1\n")
    refused = mmw_gym_command(line)
    assert refused.status == 2 and "--overwrite" in refused.err and "Evaluating" not in refused.err
    with pytest.raises(InputError, match="did not write it"):
        evaluate("cbs", episodes=2).save(name)
    assert file.read_text() == "Chapter 1\n"
    assert mmw_gym_command(f"{line} --overwrite").status == mmw_gym_command(line).status == 0
    ours = file.read_text()
    for edited in "Chapter 1\n" + ours, ours + "Chapter 2\n", ours.replace("cbs", "CBS"):
        file.write_text(edited)
        assert mmw_gym_command(line).status == 2 and file.read_text() == edited
    for unedited in (
        ours.replace("\n", "\r\n").encode(),
        (SAMPLES / "evaluation-1.json").read_bytes(),
    ):
        file.write_bytes(unedited)
        assert mmw_gym_command(line).status == 0


@given(st.text())
def test_any_name_stays_in_its_cell(name):
    table = Table(name, [[["policy", name], [name, "1"]]], name)
    for line in markdown([table]).splitlines()[2:5]:
        assert line.replace("\\\\", "").replace("\\|", "").count("|") == 3
    body = latex([table]).splitlines()[3:-2]
    assert "".join(body).replace("\\&", "").count("&") == 2 and len(body) == 7


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX with booktabs")
def test_the_tables_compile_and_fit_a_page(tmp_path):
    policies = {ODD_NAME: "cbs"} | {name: name for name in ("cbs", "sweep", "c-jpbs", "oracle")}
    result = evaluate(policies, episodes=9, vary={"snr_offset_db": [-10, 0]})
    result.save(tmp_path / "a.tex", metric="peb_m")
    evaluate(list(policies)[1:], episodes=9).save(tmp_path / "b.tex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage{booktabs}"
        r"\begin{document}Text.\input{a}\input{b}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0 and "Overfull" not in run.stdout, run.stdout


def test_a_stored_variation_opens_and_repeats(tmp_path):
    stored = load_results(SAMPLES / "variation-1.json")
    values, settings = (
        [point["value"] for point in stored["points"]],
        stored["points"][0]["settings"],
    )
    again = evaluate("cbs", episodes=settings["episodes"], vary={stored["vary"]: values})
    for point, own in zip(
        stored["points"], json.loads(json.dumps(again.to_dict()))["points"], strict=True
    ):
        assert own["policies"]["cbs"]["score"] == pytest.approx(point["policies"]["cbs"]["score"])
    again.save(tmp_path / "again.csv")
    ours, theirs = (
        path.read_text() for path in (tmp_path / "again.csv", SAMPLES / "variation-1.csv")
    )
    assert ours.splitlines()[0] == theirs.splitlines()[0]
