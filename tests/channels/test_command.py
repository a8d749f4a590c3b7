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
    assert_same_paths,
    columns_of,
    path_row,
    qd_records,
    random_site,
    table_text,
    without,
    write_qd,
)
from mmw_gym import InputError
from mmw_gym.cli._channels import channels
from mmw_gym.plots._site import draw_site
from mmw_gym.scenarios.channels._load import load_channels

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


def test_only_a_table_needs_pyarrow():
    code = "import sys, mmw_gym.scenarios.channels._load; sys.exit('pyarrow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
