"""Traced routes and users' channel models in three dimensions."""

import dataclasses

import gymnasium as gym
import numba
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mmw_gym import InputError, Radio, load_channels
from mmw_gym.scenarios._users_channel import UsersModel
from mmw_gym.scenarios.moving._scenario import SPATIAL_SCENARIOS
from mmw_gym.scenarios.spatial._sampled import SampledSpatialRoutes
from mmw_gym.scenarios.spatial._traced import TracedSpatialRoutes
from mmw_gym.scenarios.spatial._users import UsersSpatialChannel
from spatial.batches import begun, frames_of, rays_of, snr_db

C = 299_792_458
TIMES_S = 0.04 * np.arange(5)
POSITIONS = [f"{end}_{axis}" for end in ("tx", "rx") for axis in "xyz"]


def angles(name, direction):
    x, y, z = direction / np.linalg.norm(direction)
    return {f"{name}_az_rad": np.arctan2(y, x), f"{name}_zen_rad": np.arccos(z)}


def site(frames=6, silent=(), receiver=None, blocked=()):
    """A walk away from a base station at (5, 2, 6), with a line of sight and a ground bounce."""
    rows, tx = [], np.array([5.0, 2, 6])
    turn = np.eye(3) if receiver is None else receiver
    for frame in range(frames):
        rx = np.array([6.0, 12 + frame, 1.5])
        step = {"route": "a", "time_s": 100 + 0.1 * frame**1.5}
        step |= dict(zip(POSITIONS, [*tx, *rx], strict=True))
        for mirror in (np.ones(3), np.array([1, 1, -1]))[frame in blocked :]:
            ray = rx * mirror - tx
            length = np.linalg.norm(ray)
            path = angles("aod", ray) | angles("aoa", -ray * mirror @ turn)
            gain = 1e-3 / length * np.exp(-2j * np.pi * 28e9 * length / C)
            path |= {"delay_s": length / C, "gain_re": gain.real, "gain_im": gain.imag}
            path |= {"los": float(mirror[2] > 0)}
            if frame not in silent:
                rows.append(step | path)
        if frame in silent:
            rows.append(step | dict.fromkeys(path, np.nan))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def traced(table, stretch=50, gain_db=0, **settings):
    return TracedSpatialRoutes(load_channels(table, **settings), Radio(), None, stretch, gain_db)


def test_a_site_is_shifted_and_turned_and_keeps_its_heights():
    opened = begun(traced(site(silent=[2]), tx_azimuth_rad=np.pi / 2), 1)
    expected_m = np.array([(10 + frame, -1, 1.5) for frame in range(6)])
    assert opened.routes.routes["base_station_m"].tolist() == [[0, 0, 6]]
    np.testing.assert_allclose(frames_of(opened)["position_m"], expected_m)
    assert frames_of(opened)["rays"].tolist() == [2, 2, 0, 2, 2, 2]
    rays = rays_of(opened)
    unfolded_m = np.array([(10, -1, -4.5), (10, -1, -7.5)])
    np.testing.assert_allclose(rays["departure"] * rays["length_m"][:, None], unfolded_m)
    np.testing.assert_allclose(rays["arrival"], -rays["departure"] * [(1, 1, 1), (1, 1, -1)])
    phasors = np.exp(-2j * np.pi * 28e9 * rays["length_m"] / C)
    np.testing.assert_allclose(np.exp(1j * rays["phase_rad"]), phasors)


@pytest.mark.parametrize(("stated_db", "gain_db", "expected_db"), [(None, 0, 15), (0, 3, 3)])
def test_the_median_frame_with_a_path_sets_the_link_budget(stated_db, gain_db, expected_db):
    opened = begun(traced(site(silent=[0]), gain_db=gain_db, median_snr_db=stated_db), 1)
    assert snr_db(rays_of(opened, frame=3)).max() == pytest.approx(expected_db)


def test_a_transmit_power_gives_the_snr_between_isotropic_antennas():
    ray = rays_of(begun(traced(site(), tx_power_dbm=20, noise_figure_db=7), 1))[0]
    expected_db = 20 + 20 * np.log10(1e-3 / ray["length_m"]) - (-173.975 + 80 + 7)
    assert 10 * np.log10(ray["power"]) == pytest.approx(expected_db, abs=1e-3)


def test_every_stretch_has_a_path_and_a_named_route_is_played_whole():
    channel = traced(site(20, silent=range(1, 19)), stretch=3)
    opened = begun(channel, 40)
    assert set(opened.routes.routes["first_frame"]) == {0, 17}
    assert len(frames_of(begun(channel, 1, route=0))) == 20
    assert (channel.most_frames, channel.longest_frames) == (3, 20)
    assert channel.most_s == pytest.approx(0.1 * (2 * 19**1.5 - 18**1.5 - 17**1.5))


def test_without_positions_the_line_of_sight_places_the_handset():
    table = {name: column for name, column in site(blocked=[1]).items() if name not in POSITIONS}
    positions_m = frames_of(begun(traced(table), 1))["position_m"]
    np.testing.assert_allclose(positions_m[:2], [(1, 10, -4.5), (np.nan,) * 3])


def test_arrivals_in_the_receivers_own_frame_are_turned_back_with_a_warning():
    receiver = Rotation.from_euler("z", 2.5).as_matrix()
    table = site(receiver=receiver, blocked=[0, 3])
    channels = load_channels({name: table[name] for name in table if name not in POSITIONS})
    with pytest.warns(UserWarning, match="receiver's own frame"):
        turned = begun(TracedSpatialRoutes(channels, Radio(), None, 50), 1)
    plain = begun(traced(site(blocked=[0, 3])), 1)
    np.testing.assert_allclose(
        turned.routes.rays["arrival"], plain.routes.rays["arrival"], atol=1e-9
    )


def test_with_turned_arrays_the_position_follows_the_angles():
    channels = load_channels(site())
    links = channels._links
    links = links.with_notes(
        aod_az_rad=links.aod_az_rad - np.pi / 2,
        aoa_az_rad=links.aoa_az_rad - np.pi / 2,
        arrays_turned=True,
    )
    channel = TracedSpatialRoutes(dataclasses.replace(channels, _all_links=links), Radio(), None, 9)
    np.testing.assert_allclose(frames_of(begun(channel, 1))["position_m"][0], (10, -1, 1.5))


def test_the_parts_of_the_street_share_no_route_and_keep_one_budget():
    street = load_channels("street-routes")
    train, test, whole = (
        TracedSpatialRoutes(street, Radio(), split, 50) for split in ("train", "test", "all")
    )
    assert sorted([*train.labels, *test.labels]) == sorted(whole.labels)
    index = list(whole.labels).index(test.labels[1])
    assert np.array_equal(rays_of(begun(test, 1, route=1)), rays_of(begun(whole, 1, route=index)))


def test_single_links_are_refused():
    with pytest.raises(InputError, match="single links"):
        traced("street-canyon")


class Model:
    """A line of sight that points 30 degrees down, and a drawn number of other paths."""

    def __init__(self, **changes):
        self.changes = changes

    def draw_route(self, radio, rng, times_s):
        paths = rng.integers(1, 9)
        link = {
            "delay_s": (5.6 + np.arange(paths)) / C,
            "aod_rad": np.zeros(paths),
            "aod_zenith_rad": np.full(paths, np.radians(120)),
            "gain": 10j / (1 + np.arange(paths)),
            "los": np.arange(paths) == 0,
        }
        return [link | self.changes for _ in times_s]


def users(model):
    return UsersSpatialChannel(UsersModel(model), Radio(), TIMES_S)


def test_a_users_zeniths_place_the_handset_and_its_gain_is_the_snr_at_peak_gains():
    opened = begun(users(Model(height_m=1.2)), 1)
    np.testing.assert_allclose(frames_of(opened)["position_m"][0], (5.6 * 0.75**0.5, 0, 1.2))
    np.testing.assert_allclose(rays_of(opened)["arrival"][0], (-(0.75**0.5), 0, 0.5), atol=1e-12)
    assert snr_db(rays_of(opened))[0] == pytest.approx(20)


def test_a_users_paths_are_level_without_zeniths():
    rays = rays_of(begun(users(Model(aod_zenith_rad=None)), 1))
    assert abs(rays["departure"][:, 2]).max() + abs(rays["arrival"][:, 2]).max() < 1e-12


def test_a_users_routes_survive_when_room_is_made_for_a_fuller_one():
    together = begun(users(Model()), 12)
    assert 5 * 12 < len(together.routes.rays) <= 1.25 * 8 * 5 * 12
    for row in range(12):
        alone = begun(users(Model()), 1, first=row)
        assert np.array_equal(rays_of(together, row, 4), rays_of(alone, 0, 4))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"height_m": 2.0}, "line of sight ends at"),
        (
            {"delay_s": [1e-8], "aod_rad": [0], "gain": [1], "los": [1], "aod_zenith_rad": [95]},
            "pi",
        ),
    ],
)
def test_a_users_contradictions_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        begun(users(Model(**changes)), 1)


def test_tracking_refuses_a_users_zeniths():
    with pytest.raises(InputError, match="aod_zenith_rad, which only beam pairs use"):
        gym.make("mmw_gym/BeamTracking-v0", scenario=Model()).reset(seed=0)


def test_every_source_gives_one_numba_type():
    channels = SampledSpatialRoutes(SPATIAL_SCENARIOS["atrium"]), traced(site()), users(Model())
    assert len({numba.typeof(begun(channel, 2).routes) for channel in channels}) == 1
