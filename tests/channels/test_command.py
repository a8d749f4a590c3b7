import json
import subprocess
import sys

import numpy as np
import pytest
import typer
from PIL import Image
from typer.testing import CliRunner

from channels.sites import (
    POSITIONS,
    SAMPLES,
    assert_same_paths,
    columns_of,
    path_row,
    qd_records,
    random_site,
    reflection_of,
    table_text,
    with_gains,
    without,
    write_qd,
)
from mmw_gym import InputError
from mmw_gym.cli._app import main
from mmw_gym.cli._channel_flags import take_channel_flags
from mmw_gym.cli.commands._channels import channels
from mmw_gym.data.rays._load import load_channels
from mmw_gym.plots._site import draw_site

SITE = random_site(8, light_m_s=3e8)


def run(*arguments):
    app = typer.Typer()
    app.command()(channels)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_the_command_reports_counts_and_the_median_gain_before_scaling(tmp_path):
    rows = [path_row(str(x), (0, 0, 0), (x, 0, 0)) for x in (1, 10, 100)]
    (file := tmp_path / "a.csv").write_text(
        table_text([*rows, rows[0] | {"link": "x", "delay_s": -1}])
    )
    report = json.loads(run(file, "--json", "--median-snr-db", 5))
    assert [report[key] for key in ("links", "paths", "los_links", "skipped_links")] == [3, 3, 3, 1]
    assert report["median_best_gain_db"] == pytest.approx(-88.01, abs=0.01)  # Friis, at 10 m
    assert "no path" in run(file) and "a delay of -1" in run(file)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_command_converts_and_draws(tmp_path):
    write_qd(tmp_path, qd_records(SITE), SITE)
    run(tmp_path, "--out", tmp_path / "site.csv", "--map", tmp_path / "site.png")
    assert_same_paths(load_channels(tmp_path / "site.csv"), SITE, labels=False)
    with Image.open(tmp_path / "site.png") as picture:
        assert np.asarray(picture).std() > 10


def test_the_command_never_overwrites_what_it_reads(tmp_path):
    (file := tmp_path / "a.csv").write_text(table_text(SITE))
    with pytest.raises(InputError, match="would overwrite"):
        run(file, "--out", file)


@pytest.mark.parametrize("dropped", [[], POSITIONS])
def test_the_map_shows_a_receiver_where_it_is(dropped):
    site = load_channels(columns_of(without([path_row("a", (0, 0, 4), (6, -8, 1))], *dropped)))
    np.testing.assert_allclose(draw_site(site).axes[0].collections[0].get_offsets(), [(6, -8)])


def test_the_command_counts_and_draws_routes():
    report = json.loads(run(SAMPLES / "table-2.csv", "--json"))
    keys = ("routes", "train_routes", "val_routes", "test_routes", "frames", "empty_frames")
    assert [report[key] for key in keys] == [2, 1, 1, 0, 4, 1]
    assert "at which no path arrives" in run(SAMPLES / "table-2.csv")
    drawn = draw_site(load_channels(SAMPLES / "table-2.csv")).axes[2].collections
    assert drawn[0].get_segments()[0].tolist() == [[5, 0], [6, 0]]
    (gaps,) = (one for one in drawn if one.get_label() == "no path (1)")
    assert gaps.get_offsets().tolist() == [[5, 1]]


def test_the_command_takes_a_bundled_name_and_chooses_links(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "street-canyon").mkdir()  # a folder of results does not hide the scenario
    x_m = load_channels("street-canyon").to_arrays()["rx_x"]
    report = json.loads(run("street-canyon", "--json", "--rx-area-m", -20, -10, -99, 99))
    assert report["paths"] == np.count_nonzero((x_m >= -20) & (x_m <= -10))
    assert report["links"] + report["skipped_links"] == 4000


def test_the_command_renames_columns_and_counts_links_behind_the_array(tmp_path):
    rows = [path_row(str(x), (0, 0, 0), (x, 1, 0)) for x in (-3, 4, 5)]
    (file := tmp_path / "a.csv").write_text(table_text(rows).replace("delay_s", "Tau (s)"))
    assert json.loads(run(file, "--json", "--column", "Tau (s)=delay_s"))["links_behind_array"] == 1
    with pytest.raises(InputError, match="is not THEIRS=OURS"):
        run(file, "--column", "tau")


@pytest.mark.filterwarnings("always")
@pytest.mark.parametrize("command", [["channels"], ["evaluate", "sweep", "cbs", "--channels"]])
def test_an_assumption_is_said_once_and_kept_in_the_result(tmp_path, capsys, command):
    (file := tmp_path / "a.csv").write_text(table_text(with_gains(SITE, reflection_of)))
    with pytest.raises(SystemExit, match="0"):
        main([*command, str(file), "--json"])
    printed = capsys.readouterr()
    assert printed.err.count("lack the propagation phase") == 1
    result = json.loads(printed.out)
    described = result["settings"]["channels"] if "evaluate" in command else result
    assert "lack the propagation phase" in described["assumptions"][0]


def test_channel_flags_apply_to_a_bundled_scenario_and_to_no_other():
    given = {"scenario": "street-canyon", "median_snr_db": 7.0}
    take_channel_flags(given)
    assert given["scenario"] == given["channels"].source == "street-canyon"
    assert given["channels"].describe()["settings"]["median_snr_db"] == 7
    with pytest.raises(InputError, match="--median-snr-db applies only with --channels"):
        take_channel_flags({"scenario": "los", "median_snr_db": 7.0})


@pytest.mark.filterwarnings("always")
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("test_share", 0.3),
        ("split_seed", 3),
        ("carrier_hz", 60e9),
        ("transmitter", "0"),
        ("rx_area_m", (-99, 99, -99, 99)),
        ("qd_phase", "add"),
    ],
)
def test_a_flag_that_changes_nothing_says_so(capsys, recwarn, name, value):
    take_channel_flags({"channels": SAMPLES / "table-1.csv", name: value})
    said = capsys.readouterr().err + "".join(str(warning.message) for warning in recwarn)
    assert f"{name} has no effect" in said.replace("-", "_")


def test_only_a_table_needs_pyarrow():
    code = "import sys, mmw_gym.data.rays._load; sys.exit('pyarrow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
