"""The bounds of beam pairs, against reference values and finite differences of the signal."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from explicit_arrays import amplitudes, body_amplitude, random_device, random_directions, rotation
from mmw_gym import Beam, Device, InputError, Radio
from mmw_gym.devices._bounds import bounds
from mmw_gym.devices._information import pair_information

PLACE = (12, 3, 1.2)
ATTITUDE = np.radians((150, -20, 10))
SIX = [(42, 3), (41, 3), (43, 3), (26, 3), (58, 3), (42, 2)]
SITE = np.array([1.0, -2.0, 4.0])
PATH = [("departure", float, 3), ("arrival", float, 3), ("length_m", float)]
PATH += [("gain", complex), ("los", bool)]


@pytest.mark.parametrize(
    ("pairs", "position_m", "heading_rad"),
    [
        (None, 0.018710, 0.0026652),
        (SIX, 0.041341, 0.0084854),
        ([(beam, 3) for beam in range(64)], 0.025977, math.inf),
        ([(42, 3)], math.inf, math.inf),
    ],
)
def test_default_devices_give_the_reference_bounds(pairs, position_m, heading_rad):
    found = bounds(PLACE, pairs=pairs, attitude=ATTITUDE)
    assert (found.peb_m, found.reb_rad) == pytest.approx((position_m, heading_rad), rel=1e-4)
    assert found.snr_db == pytest.approx(15.379, abs=0.002)


def random_link(rng, reflections):
    position = SITE + rng.uniform(5, 30) * random_directions(rng, 1)[0]
    paths = np.zeros(1 + reflections, PATH)
    paths["departure"] = random_directions(rng, len(paths))
    paths["arrival"] = random_directions(rng, len(paths))
    distance = np.linalg.norm(position - SITE)
    paths["length_m"] = distance + rng.uniform(1, 15, len(paths))
    paths["gain"] = rng.normal(size=(len(paths), 2)) @ [1, 1j]
    paths[0] = (position - SITE) / distance, (SITE - position) / distance, distance, 1 - 1j, True
    return position, Rotation.random(random_state=rng).as_matrix(), paths


def by_finite_differences(base_station, handset, position, attitude, paths, pairs, bandwidth_hz):
    """Of the signal at Gauss's nodes across the band, with the nuisances projected out."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    tx, rx = np.transpose(pairs)

    def signal(index, step):
        path = paths[index]
        if index == 0:
            offset = position + step[:3] - SITE
            length = np.linalg.norm(offset)
            departure = offset / length
            arrival = -departure @ Rotation.from_euler("z", step[3]).as_matrix() @ attitude
        else:
            length = path["length_m"] + step[0]
            departure = Rotation.from_euler("zy", step[1:3]).apply(np.array(path["departure"]))
            arrival = (
                Rotation.from_euler("zy", step[3:5]).apply(np.array(path["arrival"])) @ attitude
            )
        gain = (path["gain"] + complex(*step[-2:])) * body_amplitude(path["arrival"] @ attitude)
        beams = amplitudes(base_station, departure)[0, tx] * amplitudes(handset, arrival)[0, rx]
        spectrum = np.exp(-1j * np.pi * nodes * bandwidth_hz * length / 299_792_458)
        return gain * np.outer(beams, spectrum * np.sqrt(weights / 2)).ravel()

    columns = np.column_stack(
        [
            (signal(index, step) - signal(index, -step)) / 2e-6
            for index in range(len(paths))
            for step in 1e-6 * np.eye(7 if index else 6)
        ]
    )
    columns = np.vstack([columns.real, columns.imag])
    pose, nuisances = columns[:, :4], columns[:, 4:]
    left = pose - nuisances @ np.linalg.lstsq(nuisances, pose, rcond=1e-8)[0]
    return 2 * 64 * left.T @ left


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.integers(0, 3))
def test_information_agrees_with_finite_differences(seed, reflections):
    rng = np.random.default_rng(seed)
    devices = random_device(rng, 8), random_device(rng, 4)
    position, attitude, paths = random_link(rng, reflections)
    counts = len(devices[0].beams + devices[0].broadcast_beams), len(devices[1].beams)
    pairs = rng.integers(counts, size=(40, 2))
    expected = by_finite_differences(*devices, position, attitude, paths, pairs, 2e8)
    shuffled = rng.permutation(paths)
    found = pair_information(*devices, SITE, position, attitude, shuffled, pairs, 64, 2e8)
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(found / scale, expected / scale, atol=1e-4)


def test_without_a_line_of_sight_or_a_pair_nothing_is_known():
    position, attitude, paths = random_link(np.random.default_rng(0), 2)
    link = Device.base_station(), Device.handset(), SITE, position, attitude
    assert pair_information(*link, paths, SIX, 64, 1e8).any()
    assert not pair_information(*link, paths[1:], SIX, 64, 1e8).any()
    assert not pair_information(*link, paths, [], 64, 1e8).any()


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_one_receive_beam_never_bounds_the_heading_and_a_reflection_never_helps(seed):
    rng = np.random.default_rng(seed)
    place = rng.uniform((4, -7, 1), (20, 7, 2))
    pose = {"attitude": rotation(*rng.uniform(-180, 180, 3))}
    scatterers = rng.uniform((2, -9, 0), (24, 9, 5), (3, 3))
    one_beam = [(beam, seed % 12) for beam in range(64)]
    assert bounds(place, pairs=one_beam, scatterers=scatterers, **pose).reb_rad == math.inf
    alone, reflected = bounds(place, **pose), bounds(place, scatterers=scatterers, **pose)
    assert alone.peb_m <= reflected.peb_m < math.inf
    assert alone.reb_rad <= reflected.reb_rad < math.inf


def test_bounds_fall_with_the_root_of_the_energy():
    plain = bounds(PLACE, pairs=SIX, attitude=ATTITUDE)
    more = bounds(
        PLACE, pairs=SIX * 2, attitude=ATTITUDE, radio=Radio(symbols=128), snr_offset_db=20
    )
    assert (more.peb_m, more.reb_rad) == pytest.approx((plain.peb_m / 20, plain.reb_rad / 20))


def test_a_pattern_table_has_nearly_its_panels_bounds_and_says_what_it_assumed(tmp_path):
    Device.handset().save(tmp_path / "handset.npz", step_deg=1)
    with pytest.warns(UserWarning, match="no phases"):
        found = bounds(PLACE, pairs=SIX, attitude=ATTITUDE, handset=tmp_path / "handset.npz")
    assert (found.peb_m, found.reb_rad) == pytest.approx((0.041341, 0.0084854), rel=0.05)


def test_a_call_in_the_plane_is_as_it_was():
    from mmw_gym.physics._bounds import bounds as planar

    beams = [Beam(2, 0.5), Beam(2, -0.5)]
    keywords = {"orientation_rad": 0.3, "scatterers": [(5, 5)], "radio": Radio(symbols=16)}
    assert bounds((10, 0), beams, **keywords) == planar((10, 0), beams, **keywords)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"pairs": [(72, 0)]}, r"\(72, 0\) is out of range"),
        ({"pairs": [(0, -1)]}, "out of range"),
        ({"pairs": [(1.5, 0)]}, "whole numbers"),
        ({"pairs": (42, 3)}, "a list of"),
        ({"attitude": (150, -20, 10)}, "degrees"),
        ({"attitude": np.ones((3, 3))}, "no rotation"),
        ({"rx": (12, 3)}, r"give \(x, y, z\)"),
        ({"rx": (0, 0, 4)}, "from the link's ends"),
        ({"rx": (1, math.nan, 4)}, "not allowed"),
        ({"scatterers": [PLACE]}, "from the link's ends"),
        ({"radio": Radio(tx_antennas=8)}, "tx_antennas does not apply"),
        ({"orientation_rad": 1}, "give an attitude"),
        ({"beams": [Beam(2, 0)], "pairs": SIX}, "pairs applies only"),
    ],
)
def test_wrong_input_is_refused_with_its_cause(keywords, cause):
    with pytest.raises(InputError, match=cause):
        bounds(**{"rx": PLACE} | keywords)


def test_the_command_gives_the_bounds_of_pairs(mmw_gym_command):
    pose = "bounds --position 13 3 1.2 --base-station-m 1 0 4 --attitude-deg 150 -20 10"
    pairs = [f"--pair={tx}:{rx}" for tx, rx in SIX]
    assert mmw_gym_command(f"{pose} --json", *pairs).json["peb_m"] == pytest.approx(0.041341, 1e-4)
    reflected = mmw_gym_command(f"{pose} --scatterer 7 2 -1 --snr-offset-db -3 --json").json
    expected = bounds(PLACE, attitude=ATTITUDE, scatterers=[(6, 2, -1)], snr_offset_db=-3)
    assert reflected["reb_rad"] == pytest.approx(expected.reb_rad)
    assert "heading bound" in mmw_gym_command(pose).out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "choose one of them"),
        ("--rx 10 0 --position 10 0 1", "choose one of them"),
        ("--rx 10 0 --pair 1:2", "--pair applies only with --position"),
        ("--rx 10 0 --scatterer 5 5 2", "is not X Y."),
        ("--position 10 0 1 --beam 2:30", "--beam applies only with --rx"),
        ("--position 10 0 1 --scatterer 5 5", "is not X Y Z"),
        ("--position 10 0 1 --pair 4", "is not TX:RX"),
    ],
)
def test_the_command_does_not_mix_the_plane_with_pairs(mmw_gym_command, flags, cause):
    finished = mmw_gym_command(f"bounds {flags}")
    assert finished.status == 2
    assert cause in finished.err
