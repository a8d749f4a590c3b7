"""Sampled routes in three dimensions, against the method of images in plain NumPy."""

from pathlib import Path

import numpy as np
import pytest

from mmw_gym import InputError
from mmw_gym.scenarios.moving._scenario import (
    MOVING_SCENARIOS,
    SPATIAL_SCENARIOS,
    MovingScenario,
    SpatialScenario,
    read_moving_scenario,
    spatial_scenario,
)
from mmw_gym.scenarios.spatial._sampled import SampledSpatialRoutes
from spatial.batches import begun, frames_of, rays_of, snr_db

SAMPLES = Path(__file__).parents[1] / "samples"
ATRIUM = SPATIAL_SCENARIOS["atrium"]
STILL = {"area": {"x_m": (3, 15), "y_m": (-2, 2)}, "speed_m_s": 0, "frames": 2}


def past_screen(start, end, screen, leg, wavelength_m):
    """TR 38.901's model B, for a screen whose foot must lie in the share `leg` of the ray."""
    ray = end - start
    share = (screen[:2] - start[:2]) @ ray[:2] / (ray[:2] @ ray[:2])
    if not leg[0] < share < leg[1]:
        return 1.0
    across = np.array([-ray[1], ray[0], 0]) / np.hypot(*ray[:2])
    beside = abs((screen[:2] - start[:2]) @ across[:2])
    loss = 0
    for edge_m, sign in ((beside + screen[2] / 2, 1), (beside - screen[2] / 2, -1)):
        edge = start + share * ray + edge_m * across
        excess = np.linalg.norm(edge - start) + np.linalg.norm(end - edge) - np.linalg.norm(ray)
        root = np.sqrt(np.pi * max(excess, 0) / wavelength_m)
        loss += np.arctan(sign * np.sign(edge_m) * np.pi / 2 * root) / np.pi
    return 1 - loss


def plain_paths(scenario, position, scenery):
    """The departure, arrival, length and SNR of each path."""
    start = np.array([0, 0, scenario.base_station_height_m])
    wavelength_m = 299_792_458 / scenario.radio.carrier_hz
    for wall in [None, *scenery.walls_m]:
        end, bounce, share, amplitude, images = position, start, 1.0, 1.0, []
        if wall is not None:
            axis = int(wall[0, 1] == wall[1, 1])
            end, images = position.copy(), scenery.screens_m.copy()
            end[axis] = 2 * wall[0, axis] - end[axis]
            images[:, axis] = 2 * wall[0, axis] - images[:, axis]
            share, amplitude = wall[0, axis] / end[axis], scenario.reflection
            bounce = start + share * (end - start)
        for screens, leg in ((scenery.screens_m, (0, share)), (images, (share, 1))):
            amplitude *= np.prod([past_screen(start, end, s, leg, wavelength_m) for s in screens])
        length = np.linalg.norm(end - start)
        level_db = 15 + 20 * np.log10(amplitude * 20 / length)
        arrival = (bounce - position) / np.linalg.norm(bounce - position)
        yield (end - start) / length, arrival, length, level_db


@pytest.mark.parametrize("scenario", [ATRIUM, MOVING_SCENARIOS["plaza"]], ids=["atrium", "plaza"])
def test_paths_are_those_of_the_method_of_images(scenario):
    channel = SampledSpatialRoutes(spatial_scenario(scenario, frames=300))
    opened = begun(channel, 6)
    deepest_db = np.inf
    for row in range(6):
        for frame in (0, 41, 127, 128, 299):
            position = frames_of(opened, row)["position_m"][frame]
            paths = plain_paths(channel.scenario, position, opened.scenery(row, frame))
            departure, arrival, length, level_db = map(np.array, zip(*paths, strict=True))
            rays = rays_of(opened, row, frame)
            np.testing.assert_allclose(rays["departure"], departure, atol=1e-12)
            np.testing.assert_allclose(rays["arrival"], arrival, atol=1e-9)
            np.testing.assert_allclose(rays["length_m"], length)
            np.testing.assert_allclose(snr_db(rays), level_db, atol=1e-4)
            cycles = length * channel.scenario.radio.carrier_hz / 299_792_458
            phasors = np.exp(1j * rays["phase_rad"])
            np.testing.assert_allclose(phasors, np.exp(-2j * np.pi * cycles), atol=1e-8)
            assert rays["los"].tolist() == [True] + [False] * (len(rays) - 1)
            deepest_db = min(deepest_db, level_db.min())
    assert deepest_db < -15  # so some screens did stand in the way


def test_a_screen_near_a_wall_costs_what_it_does_on_the_unfolded_ray():
    # Legs of 10 m along (0.8, 0.6) and (0.8, -0.6), with the screen 2 m into the second.
    room = STILL | {"walls_y_m": [6], "base_station_height_m": 1.2}
    clear, shadowed = (
        snr_db(rays_of(begun(SampledSpatialRoutes(SpatialScenario(**fields)), 1, rx=(16, 0))))[1]
        for fields in (room, room | {"screens": {"pillars_m": [(9.6, 4.8, 0.3)]}})
    )
    assert clear - shadowed == pytest.approx(10.2, abs=0.05)


@pytest.mark.parametrize(
    ("radio", "gain_db", "expected_db"),
    [({}, 0, 15), ({"carrier_hz": 28e9}, -4, 11), ({"nominal_range_m": 10}, 0, 8.979)],
)
def test_a_line_of_sight_has_15_db_at_20_m_or_at_the_stated_range(radio, gain_db, expected_db):
    channel = SampledSpatialRoutes(MovingScenario(**STILL, radio=radio), gain_db)
    rays = rays_of(begun(channel, 1, rx=(np.sqrt(20**2 - 2.8**2), 0, 1.2)))
    assert snr_db(rays) == pytest.approx([expected_db], abs=1e-3)


def test_a_route_is_the_same_in_any_batch():
    channel = SampledSpatialRoutes(ATRIUM)
    alone, together = begun(channel, 1, first=3), begun(channel, 5)
    assert alone.routes.routes["key"][0] == together.routes.routes["key"][3]
    assert np.array_equal(rays_of(alone, 0, 99), rays_of(together, 3, 99))
    assert not np.array_equal(rays_of(alone, 0, 99), rays_of(together, 2, 99))


def test_the_handset_stays_in_front_of_the_far_wall():
    scenario = spatial_scenario(ATRIUM, far_wall_x_m=20.1, speed_m_s=8)
    x_m = begun(SampledSpatialRoutes(scenario), 50).routes.frames["position_m"][:, 0]
    assert 20.05 < x_m.max() <= 20.1


def test_a_route_of_the_atrium_takes_under_40_kb():
    opened = SampledSpatialRoutes(ATRIUM).open(100)
    assert sum(array.nbytes for array in (*opened.routes, *opened.world)) < 100 * 40_000


@pytest.mark.parametrize(("rx", "cause"), [((25, 0), "far wall"), ((12, 3, 2), "handset_height_m")])
def test_a_start_outside_the_room_is_refused(rx, cause):
    with pytest.raises(InputError, match=cause):
        SampledSpatialRoutes(ATRIUM).checked_options({"rx": rx})


def test_a_scenario_file_of_format_2_has_heights_and_a_far_wall():
    scenario = read_moving_scenario(SAMPLES / "moving-scenario-2.toml")
    opened = begun(SampledSpatialRoutes(scenario), 1)
    assert scenario.needs_pairs
    assert scenario.radio.nominal_range_m == 30
    assert opened.routes.routes["base_station_m"].tolist() == [[0, 0, 3]]
    assert set(frames_of(opened)["position_m"][:, 2]) == {1.5}
    assert opened.scenery(0, 0).walls_m[-1].tolist() == [[18, -5], [18, 6]]


def test_a_scenario_file_of_format_1_stays_flat(tmp_path):
    old = SAMPLES / "moving-scenario-1.toml"
    assert not read_moving_scenario(old).needs_pairs
    assert "far_wall_x_m" not in read_moving_scenario(old).model_dump()
    (tmp_path / "mixed.toml").write_text("far_wall_x_m = 30\n" + old.read_text())
    with pytest.raises(InputError, match="came with format 2"):
        read_moving_scenario(tmp_path / "mixed.toml")
