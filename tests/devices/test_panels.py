"""Devices of panels: their gains, their files and their refusals."""

import copy
import json
import pickle
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from explicit_arrays import amplitudes, body_amplitude, random_device, random_directions, rotation
from mmw_gym import Device, InputError, Panel
from mmw_gym.devices import _kernels
from mmw_gym.devices._catalogue import DEFAULT_PEAK_GAIN, find_device

SAMPLE = Path(__file__).parents[1] / "samples" / "device-1.toml"
LINE = {"rows": 1, "columns": 4, "beams": {"u_count": 4}}


def decibels(power):
    return 10 * np.log10(power)


@pytest.mark.parametrize(
    ("position", "angles", "pair", "snr_db", "broadcast", "broadcast_db"),
    [
        ((12, 3, 1.2), (150, -20, 10), (42, 3), 15.379, 6, 9.289),
        ((12, 3, 1.2), (75, -20, 10), (42, 6), 15.858, 6, 9.769),
        ((12, 3, 1.2), (10, -20, 10), (42, 7), 2.954, 6, -3.135),
        ((12, 3, 1.2), (10, 0, 0), (42, 8), -29.815, 6, -35.904),
        ((6, -5, 1.2), (-120, -35, 0), (18, 10), 15.873, 0, 9.195),
    ],
)
def test_default_devices_give_the_reference_snrs(
    position, angles, pair, snr_db, broadcast, broadcast_db
):
    offset = np.subtract(position, (0, 0, 4))
    distance = np.linalg.norm(offset)
    arrival = -offset / distance @ rotation(*angles)
    link = 10**1.5 * (20 / distance) ** 2 / DEFAULT_PEAK_GAIN * _kernels.body_gain(*arrival)
    sent = Device.base_station().gains(offset / distance)
    table = decibels(link * np.outer(sent, Device.handset().gains(arrival)))
    assert np.unravel_index(table[:64].argmax(), (64, 12)) == pair
    assert table[pair] == pytest.approx(snr_db, abs=0.002)
    assert table[64:, pair[1]].argmax() == broadcast
    assert table[64 + broadcast, pair[1]] == pytest.approx(broadcast_db, abs=0.002)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_gains_agree_with_explicit_weights_even_on_a_beams_peak(seed):
    rng = np.random.default_rng(seed)
    device = random_device(rng)
    peaks = np.array([beam.direction for beam in device.beams])
    near = peaks + 10 ** rng.uniform(-12, -4, (len(peaks), 1)) * rng.normal(size=peaks.shape)
    directions = np.concatenate([random_directions(rng, 100), peaks, near, np.eye(3), -np.eye(3)])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    expected = np.abs(amplitudes(device, directions)) ** 2
    np.testing.assert_allclose(device.gains(directions), expected, rtol=1e-5, atol=1e-12)


def test_a_grating_lobe_has_the_full_gain():
    beams = {"u_span": (-1, -1)}
    panel = Panel(rows=1, columns=6, element_floor_db=0, element_peak_dbi=0, beams=beams)
    assert Device(panel).gains([[0, 1, 0], [0, -1, 0]]) == pytest.approx(np.full((2, 1), 6))


def test_beams_point_where_their_index_says():
    beam = Device.base_station().beams[16 * 2 + 10]
    _, u, v = beam.direction @ rotation(0, 10, 0)
    assert (u, v) == pytest.approx((-0.866 + 1.732 * 10.5 / 16, -0.5 + 0.7 * 2.5 / 4))
    assert [beam.panel for beam in Device.handset().beams] == [0] * 4 + [1] * 4 + [2] * 4
    assert all(beam.direction[1] > 0.7 for beam in Device.handset().beams[4:8])


def test_every_kernel_gives_the_same_bits_for_one_type_of_record(tmp_path):
    @numba.njit
    def each_way(record, x, y, z, scratch, broadcast, singly):
        _kernels.broadcast_gains(record, x, y, z, scratch, broadcast)
        for beam in range(record.count):
            singly[beam] = _kernels.beam_gain(record, beam, x, y, z)

    rng = np.random.default_rng(0)
    panels = random_device(rng)
    panels.save(tmp_path / "table.npz", step_deg=10)
    for device in (panels, Device.base_station(), Device.load(tmp_path / "table.npz")):
        record = _kernels.device_record(device)
        broadcast = np.empty(len(device.broadcast_beams))
        singly = np.empty(record.count)
        for direction in random_directions(rng, 20):
            gains = np.empty((1, record.count))
            scratch = _kernels.gain_workspace(device)
            _kernels.gains_toward(record, direction[None], scratch, gains)
            each_way(record, *direction, scratch, broadcast, singly)
            assert singly.tolist() == gains[0].tolist()
            assert broadcast.tolist() == gains[0, len(device.beams) :].tolist()
    assert len(each_way.signatures) == 1


def test_the_body_shadows_its_region_only():
    for direction in random_directions(np.random.default_rng(1), 2000):
        assert _kernels.body_gain(*direction) == pytest.approx(body_amplitude(direction) ** 2)


def test_a_device_survives_its_file_a_pickle_and_a_copy(tmp_path):
    device = Device(random_device(np.random.default_rng(2)).panels, 'my "own" \\ é\n')
    device.save(tmp_path / "device.toml")
    loaded = Device.load(tmp_path / "device.toml")
    for twin in (loaded, pickle.loads(pickle.dumps(device)), copy.deepcopy(device)):
        assert {twin} == {device}
        assert json.dumps(twin.describe()) == json.dumps(device.describe())
        assert twin.gains([1, 0, 0]).tolist() == device.gains([1, 0, 0]).tolist()
    assert device != Device.handset()
    with pytest.raises(AttributeError):
        device.beams = ()


def test_the_first_format_of_device_file_opens():
    device = find_device(SAMPLE, "base_station")
    assert (device.name, len(device.beams), len(device.broadcast_beams)) == ("two-sided", 22, 4)
    broadside = device.gains([0.5**0.5, 0.5**0.5, 0])[16]
    assert broadside == pytest.approx(10**0.5 * (1 + np.cos(np.pi * 0.433)), rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"columns": 65}, "columns=65 is not allowed.*at most 64"),
        ({"beams": ()}, "needs `beams`"),
        ({"beams": 8}, "no grid of beams"),
        ({"beams": [8]}, "no grid of beams"),
        ({"beams": {"u": 8}}, "Unknown setting 'u'"),
        ({"beams": {"columns": 8}}, "does not fit"),
        ({"beams": {"v_count": 2}}, "one row cannot steer"),
        ({"beams": {"u_span": (-60, 60)}}, "sines of angles"),
        ({"beams": {"u_count": 2, "u_span": (0, 0)}}, "equal only for one beam"),
        ({"beams": (), "broadcast_beams": {}}, "no beam to carry data"),
        ({"rows": 4, "beams": {"u_count": 1000, "v_count": 1000}}, "limit is 1,024"),
        ({"bearing_deg": float("nan")}, "bearing_deg"),
    ],
)
def test_a_wrong_panel_is_refused_with_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        Device([LINE | changes])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[panels]]", "does not state its format"),
        ("format = 2", "Upgrade"),
        ("format = 1", "from 1 to 16 panels, not 0"),
        ("format = 1\npanels = 3", "list of panels"),
        ("format = 1\nrows = 3", "unknown setting 'rows'"),
        ("format = 1\n[[panels]]\nrows = 3", "Panel 0: The setting columns is missing"),
    ],
)
def test_a_wrong_file_is_refused_by_name(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"mine.toml.*{cause}"):
        find_device(tmp_path / "mine.toml", "handset")


def test_each_end_has_its_own_needs():
    grids = {"beams": {"u_count": 32, "v_count": 16}, "broadcast_beams": {}}
    large = Device(Panel(rows=16, columns=16, **grids))
    assert find_device(large, "base_station") is large
    with pytest.raises(InputError, match="limit is 256"):
        find_device(large, "handset")
    with pytest.raises(InputError, match="no broadcast beam"):
        find_device(Device.handset(), "base_station")
    with pytest.raises(InputError, match="must be a Device"):
        find_device(Panel(**LINE), "handset")


@pytest.mark.parametrize("directions", [[12, 3, 1], [0, 0, 0], [np.nan, 0, 0], [1, 0], "up", None])
def test_gains_need_unit_vectors(directions):
    with pytest.raises(InputError, match="unit vectors"):
        Device.handset().gains(directions)
