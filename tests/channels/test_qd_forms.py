"""Q-D's text form, its lower-case keys, and what decides its phase."""

import numpy as np
import pytest

from channels.sites import (
    POSITIONS,
    assert_same_paths,
    gain_of,
    load_and_listen,
    path_row,
    qd_records,
    random_site,
    with_gains,
    without,
    write_qd,
    write_qd_settings,
    write_qd_text,
)
from mmw_gym import InputError, load_channels

SITE = random_site(2, links=4, light_m_s=3e8)
UNPLACED = without(SITE, *POSITIONS)
STATED = {"carrierFrequency": "60e9", "enablePhaseOutput": 0}
pytestmark = pytest.mark.filterwarnings("error")


def with_propagation(row):
    return -np.angle(gain_of(row)) % (2 * np.pi)


def test_the_text_form_gives_the_links_and_routes_of_the_json(tmp_path):
    (record,) = qd_records(SITE)
    record |= {key: [[], *value] for key, value in record.items() if isinstance(value, list)}
    files = write_qd_text(tmp_path, [record, record | {"TX": 10, "RX": 0}], **STATED)
    assert_same_paths(load_channels(files / "Tx0Rx1.txt"), UNPLACED, labels=False)
    for source in (tmp_path, files):
        channels = load_channels(source)
        assert channels.route_labels() == ["tx0-rx1", "tx10-rx0"]
        assert (len(channels), channels.describe()["empty_frames"]) == (8, 2)
        assert_same_paths(load_channels(channels, transmitter=10), UNPLACED, labels=False)


def test_several_blocks_for_each_time_step_are_pairs_of_arrays(tmp_path):
    other = random_site(3, links=4, light_m_s=3e8)
    write_qd_text(tmp_path, qd_records(SITE) + qd_records(other), numberOfTimeDivisions=4, **STATED)
    channels, (warning,) = load_and_listen(tmp_path)
    assert "pairs of arrays" in warning
    assert channels.route_labels() == ["tx0-rx1-pair0", "tx0-rx1-pair1"]
    assert channels.to_arrays()["delay_s"].tolist() == [row["delay_s"] for row in SITE + other]


def test_a_text_file_that_is_cut_short_is_refused_or_warned_of(tmp_path):
    file = (
        write_qd_text(tmp_path, qd_records(SITE), numberOfTimeDivisions=4, **STATED) / "Tx0Rx1.txt"
    )
    lines = file.read_text().splitlines()
    file.write_text("\n".join(lines[:16]))
    assert "has 2 blocks" in load_and_listen(tmp_path)[1][0]
    file.write_text("\n".join(lines[:11]))
    with pytest.raises(InputError, match=r"Tx0Rx1.txt, line 12, Phase: there are 0 values"):
        load_channels(tmp_path)


def test_keys_may_be_in_lower_case(tmp_path):
    keys = [
        "tx",
        "rx",
        "paaTx",
        "paaRx",
        "delay",
        "gain",
        "phase",
        "aodEl",
        "aodAz",
        "aoaEl",
        "aoaAz",
    ]
    record = dict(zip(keys, qd_records(SITE)[0].values(), strict=True)) | {"paaRx": 2}
    write_qd(tmp_path, [record], SITE)
    write_qd_settings(tmp_path, **STATED)
    assert_same_paths(channels := load_channels(tmp_path), SITE, labels=False)
    assert channels.route_labels() == ["tx0-rx1.2"]


def test_the_scenarios_settings_decide_the_phase_and_otherwise_it_is_a_guess(tmp_path):
    write_qd(tmp_path, qd_records(SITE), SITE)
    write_qd_settings(tmp_path, carrierFrequency=60e9)
    assert ["qd_phase" in text for text in load_and_listen(tmp_path)[1]] == [True]
    assert_same_paths(load_channels(tmp_path, qd_phase="add"), SITE, labels=False)
    write_qd_settings(tmp_path, carrierFrequency=60e9, enablePhaseOutput=1)
    gain = gain_of(load_channels(tmp_path).to_arrays())
    np.testing.assert_allclose(np.sin(np.angle(gain)), 0, atol=1e-9)


@pytest.mark.parametrize("with_los", [True, False])
def test_a_blocked_link_that_starts_with_a_diffuse_ray_does_not_mislead(tmp_path, with_los):
    rows = [row for row in SITE if with_los or not row["los"]]
    at = next(at for at, row in enumerate(rows) if row["link"] == "n2")
    rows[at : at + 1] = with_gains([rows[at]], lambda row: gain_of(row) * -np.exp(1j))
    write_qd(tmp_path, qd_records(rows), rows)
    assert_same_paths(load_and_listen(tmp_path)[0], rows, labels=False)


@pytest.mark.parametrize("phase_of", [{}, {"phase_of": with_propagation}])
def test_a_distance_of_whole_half_wavelengths_does_not_mislead(tmp_path, phase_of):
    ends = "a", (0, 0, 0), (5, 0, 0)
    vias = [None, np.array([2, 3.3, 0]), np.array([1, -4.1, 0])]
    rows = [path_row(*ends, via, light_m_s=3e8) for via in vias]
    write_qd(tmp_path, qd_records(rows, **phase_of), rows)
    assert_same_paths(load_and_listen(tmp_path)[0], rows, labels=False)
