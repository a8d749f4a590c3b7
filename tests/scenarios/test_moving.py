import itertools
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import plain_model
from mmw_gym import InputError
from mmw_gym.numerics._random import TRAINING, series_key
from mmw_gym.physics._paths import empty_links
from mmw_gym.physics._radio import Radio, radio_record
from mmw_gym.physics._snr import best_snr_of_links
from mmw_gym.scenarios._plans import empty_plans
from mmw_gym.scenarios.moving._routes import SampledRoutes
from mmw_gym.scenarios.moving._scenario import (
    MOVING_SCENARIOS,
    MovingScenario,
    read_moving_scenario,
)
from plain_routes import wall_paths

SAMPLES = Path(__file__).parents[1] / "samples"
PLAZA, HALL = MOVING_SCENARIOS["plaza"], MOVING_SCENARIOS["hall"]
STORED = read_moving_scenario(SAMPLES / "moving-scenario-1.toml")
FIELD = MovingScenario(area={"x_m": (2, 1e5), "y_m": (-1e5, 1e5)})


def changed(scenario, **fields):
    return MovingScenario(**scenario.model_dump() | fields)


def frames_of(scenario, count, **options):
    """Yield the truth of `count` routes in each frame."""
    channel, plans, rows = SampledRoutes(scenario), empty_plans(count), np.arange(count)
    plans["series"], plans["episode"] = series_key(TRAINING, 0), rows
    for field, value in channel.checked_options(options).items():
        plans[field] = value
    links, routes = empty_links(count, channel.most_paths, 4), channel.open(count)
    radio = radio_record(scenario.radio)
    routes.begin(radio, plans, links, rows)
    for frame in range(scenario.frames):
        if frame:
            links.summary["frame"] = frame
            routes.advance(radio, links, rows)
        yield SimpleNamespace(links=links.summary, paths=links.paths, scenery=routes.scenery)


def trails(scenario, count, **options):
    """[frame, route] of x + j y."""
    frames = frames_of(scenario, count, **options)
    return np.array([now.links["x_m"] + 1j * now.links["y_m"] for now in frames])


def assert_uniform(values, low, high):
    assert low <= values.min() and values.max() <= high
    assert stats.kstest(values.ravel(), "uniform", (low, high - low)).pvalue > 1e-3


@pytest.mark.parametrize("scenario", [PLAZA, HALL, STORED, changed(HALL, walls_y_m=[-7])])
def test_paths_and_rates_are_those_of_plain_numpy(scenario):
    scenario, radio, rates = changed(scenario, frames=4, frame_s=0.3), scenario.radio, np.zeros(2)
    for frame, now in enumerate(frames_of(scenario, 2)):
        for row, (link, paths) in enumerate(zip(now.links, now.paths, strict=True)):
            rx = link["x_m"], link["y_m"]
            bounces, gains = wall_paths(radio, rx, *now.scenery(row), scenario.reflection)
            geometry = plain_model.geometry(rx, link["orientation_rad"], bounces)
            order = np.argsort(-np.abs(gains))
            assert paths["gain"] == pytest.approx(gains[order], rel=1e-6)
            assert np.array(paths[["length_m", "u_tx", "u_rx"]].tolist()) == pytest.approx(
                geometry[order]
            )
            best = plain_model.best_snr(radio, geometry[:, 1], gains)
            assert link["best_snr"] == pytest.approx(best, rel=1e-6)
            assert link["time_s"] == pytest.approx(0.3 * frame)
            rates[row] += np.log1p(best)
    assert now.links["route_rate"] == pytest.approx(rates, rel=1e-6)


@pytest.mark.parametrize(("antennas", "spacing"), [(64, 0.5), (15, 0.5), (32, 1), (4, 0.3)])
def test_the_best_snr_is_that_of_a_scan_over_all_directions(antennas, spacing):
    radio = Radio(tx_antennas=antennas, spacing_wavelengths=spacing)
    scenario = changed(PLAZA, radio=radio, frames=1, reflection=1, walls_y_m=[6, -6])
    (now,) = frames_of(scenario, 5000)
    rays = now.paths["u_tx"].ravel(), np.abs(now.paths["gain"].ravel()) ** 2
    scanned = best_snr_of_links(radio, 3 * np.arange(5000), np.full(5000, 3), *rays)
    assert now.links["best_snr"] == pytest.approx(scanned, rel=1e-9)


def test_the_plaza_draws_what_the_model_states():
    first, second = trails(changed(PLAZA, frames=2), 1000)
    assert_uniform(first.real, 6, 18)
    assert_uniform(first.imag, -6, 6)
    assert_uniform(np.abs(second - first) / 0.04, 1, 8)
    assert_uniform(np.angle(second - first), -np.pi, np.pi)
    (walls, screens), (_, later) = (
        map(np.array, zip(*map(now.scenery, range(200)), strict=True))
        for now in itertools.islice(frames_of(PLAZA, 200), 0, 50, 49)
    )
    assert_uniform(walls[:, 0], -14, -8)
    assert_uniform(walls[:, 1], 8, 14)
    assert screens.shape == (200, 6, 3)
    for column, span in enumerate([(2, 12), (-7, 7), (0.3, 1.5)]):
        assert_uniform(screens[..., column], *span)
    assert_uniform((later - screens)[..., :2] / (49 * 0.04), -1, 1)


@pytest.mark.parametrize("frame_s", [0.04, 0.01])
def test_the_rate_of_turn_wanders_alike_at_any_pace(frame_s):
    every = round(0.04 / frame_s)
    steps = np.diff(trails(changed(FIELD, frames=100 * every, frame_s=frame_s), 100), axis=0)
    turn_rad_s = np.angle(steps[1:] / steps[:-1])[::every] / frame_s
    fit = stats.linregress(turn_rad_s[:-1].ravel(), turn_rad_s[1:].ravel())
    assert fit.slope == pytest.approx(0.95, abs=0.01)
    assert np.std(turn_rad_s[1:] - 0.95 * turn_rad_s[:-1]) == pytest.approx(0.15, rel=0.03)


def test_outside_its_area_the_receiver_turns_toward_the_middle():
    trail = trails(changed(PLAZA, frames=40), 100, rx=(60, 0))
    steps = np.diff(trail, axis=0)
    turn_rad = np.angle(steps[1:] / steps[:-1])
    wanted_rad = np.angle((12 - trail[1:-1]) / steps[:-1])
    assert turn_rad == pytest.approx(np.clip(wanted_rad, -2.5 * 0.04, 2.5 * 0.04), abs=1e-9)


def test_a_longer_or_a_slower_route_passes_the_same_places():
    whole = trails(changed(HALL, frames=100), 20)
    assert np.array_equal(trails(HALL, 20), whole[:50])
    assert np.array_equal(trails(changed(HALL, frames=20, frame_s=0.2), 20), whole[::5])


@given(st.floats(0, 1000), st.floats(1e-3, 2), st.floats(0.01, 10))
def test_at_any_speed_the_receiver_stays_between_the_walls(speed_m_s, frame_s, wall_m):
    area = {"x_m": (2, 9), "y_m": (-wall_m, wall_m)}
    scenario = changed(
        PLAZA, speed_m_s=speed_m_s, frame_s=frame_s, walls_y_m=[wall_m, -wall_m], area=area
    )
    trail = trails(scenario, 5)
    assert trail.real.min() >= 2 and np.abs(trail.imag).max() <= wall_m
    assert np.abs(np.diff(trail, axis=0)).max() <= speed_m_s * frame_s + 1e-9


def test_on_a_long_route_the_receiver_and_the_screens_stay_near():
    scenario = changed(PLAZA, frames=2000, frame_s=1, speed_m_s=25)
    for now in itertools.islice(frames_of(scenario, 2), 0, None, 100):
        x_m, y_m, _ = now.scenery(0)[1].T
        assert np.abs(x_m - 7).max() <= 7 and np.abs(y_m).max() <= 9
        assert now.links["x_m"].max() < 18 + 2 * 25 / 2.5 + 2  # a turning circle, and a step
    assert np.isfinite(now.links["route_rate"]).all()


def test_no_receiver_starts_in_a_pillar():
    (starts,) = trails(changed(HALL, frames=1), 3000)
    assert 0.75 <= np.abs(starts - (9 - 4.5j)).min() < 0.8


@pytest.mark.parametrize(
    ("rx", "cause"),
    [
        ((10, 9), "inside the wall at y = 9 m"),
        ((10, -12), "inside the wall at y = -11 m"),
        ((9, -4), r"inside the pillar at \(9, -4.5\)"),
        ((1, 0), "the line x = 2 m"),
    ],
)
def test_a_start_that_cannot_be_is_refused(rx, cause):
    with pytest.raises(InputError, match=cause):
        trails(HALL, 1, rx=rx)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"walls_y_m": [(5, 10)]}, "can start inside the wall at y = 5 to 10 m"),
        ({"walls_y_m": [(-9, 9)]}, "through the transmitter"),
        ({"walls_y_m": [9, 11]}, "two walls on one side"),
        ({"screens": {"pillars_m": [(12, 0, 20)]}}, "inside the pillar"),
        ({"screens": {"pillars_m": [(12, 3, 14), (12, -3, 14)]}}, "pillars fill"),
        ({"screens": {"pillars_m": [(3, 0, 0)]}}, "width of at least"),
        ({"screens": {"width_m": 1}}, "give their `count`"),
        ({"speed_m_s": (8, 1)}, "a low and a high value"),
        ({"speed_m_s": "fast"}, "speed_m_s='fast' is not allowed"),
        ({"frames": 1_000_001}, "frames=1000001 is not allowed"),
        ({"frame_s": 40}, "at most 10"),
    ],
)
def test_a_scenario_that_cannot_be_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        trails(changed(HALL, **fields), 1)


def test_a_file_is_moving_if_it_has_a_setting_for_motion(tmp_path):
    assert (STORED.frames, STORED.walls_y_m) == (80, ((3, 3), (-5, -4)))
    assert read_moving_scenario(SAMPLES / "scenario-1.toml") is None
    mixed = tmp_path / "mixed.toml"
    mixed.write_text("frames = 9\n" + (SAMPLES / "scenario-1.toml").read_text())
    with pytest.raises(InputError, match="`frames` is for a moving receiver, and `distance_m`"):
        read_moving_scenario(mixed)
