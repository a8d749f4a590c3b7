"""IEEE refuses a PDF with Type 3 fonts."""

import matplotlib
import pytest

import mmw_gym
from mmw_gym.plots._style import new_figure


def assert_truetype(path):
    content = path.read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content


def test_a_new_figure_embeds_truetype_and_leaves_the_users_settings_alone(tmp_path):
    before = matplotlib.rcParams["pdf.fonttype"]
    figure = new_figure(2, 2)
    figure.suptitle("SNR")
    figure.savefig(tmp_path / "figure.pdf")
    assert_truetype(tmp_path / "figure.pdf")
    assert matplotlib.rcParams["pdf.fonttype"] == before


@pytest.mark.parametrize("keywords", [{"scenario": "los"}, {"scenario": "hall", "frames": 2}])
def test_a_rendered_still_embeds_truetype(tmp_path, keywords):
    mmw_gym.render(["cbs"], tmp_path / "still.pdf", **keywords)
    assert_truetype(tmp_path / "still.pdf")
