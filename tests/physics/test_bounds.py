import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import plain_model
from episodes import radios, random_beams, random_place, seeds
from mmw_gym import Beam, InputError, Radio, bounds
from mmw_gym.numerics._jit import kernel
from mmw_gym.physics._beam_records import prepared_beams
from mmw_gym.physics._bounds import placed_link
from mmw_gym.physics._fisher import add_beams, path_information
from mmw_gym.physics._paths import resolve, trace
from mmw_gym.physics._pose import bounds_workspace, error_bounds, pose_covariance
from mmw_gym.physics._radio import radio_record

WIDE = [Beam(2, 0.5), Beam(2, -0.5)]


@kernel
def _unmerged(radio, links, beams, sums, room, information):
    link, paths = links.summary[0], links.paths[0]
    trace(radio, link, paths)
    add_beams(radio, paths, beams, sums, room.responses)
    path_information(radio, paths, sums, information)
    pose_covariance(radio, link, paths, sums, room)
    return error_bounds(link, room.covariance)


def unmerged(radio, beams, rx, orientation, scatterers):
    """The paths' FIM, the PEB and the REB, with every path left separate."""
    count, record = 1 + len(scatterers), radio_record(radio)
    sums, information = np.zeros((2 * count, 2 * count), complex), np.zeros((5 * count, 5 * count))
    links, room = placed_link(rx, orientation, scatterers), bounds_workspace(count)
    return information, *_unmerged(
        record, links, prepared_beams(radio, beams)[1], sums, room, information
    )


def random_case(radio, seed, scatterers):
    rng = np.random.default_rng(seed)
    places = [random_place(rng) for _ in range(scatterers)]
    return random_beams(rng, radio, 4), random_place(rng), rng.uniform(-3, 3), places


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ("--rx 2.6 0", (0.30408923, 0.08279088, 0.08276057)),
        ("--rx 2.6 0 --scatterer 5 5", (0.30390832, 0.08270089, 0.08267075)),
        ("--rx 10 0", (3.28863048, 0.31842646, 0.31830989)),
        ("--rx 10 0 --scatterer 5 5", (3.26034271, 0.31554976, 0.31543900)),
        ("--rx 10 10.2", (9.35213481, 0.64971735, 0.64947949)),
        ("--rx 10 10.2 --scatterer 5 5", (7.78654334, 0.54095160, 0.54075356)),
    ],
)
def test_the_command_gives_the_reference_values(mmw_gym_command, place, expected):
    ours = mmw_gym_command(f"bounds {place} --beam 2:30 --beam 2:-30 --json").json
    assert (ours["peb_m"], ours["reb_rad"], ours["aod_std_rad"]) == pytest.approx(
        expected, rel=1e-6
    )


def test_the_merging_paths_give_the_reference_values_when_left_separate():
    _, *ours = unmerged(Radio(), WIDE, (10, 10.2), 0, [(5, 5)])
    assert ours == pytest.approx([11.79494997, 0.85276178], rel=1e-6)


@given(radios, seeds, st.integers(0, 3))
def test_the_paths_information_is_that_of_finite_differences(radio, seed, scatterers):
    beams, rx, orientation, places = random_case(radio, seed, scatterers)
    g = plain_model.gains(radio, rx, places)
    point = np.column_stack([plain_model.geometry(rx, orientation, places), g.real, g.imag])

    def samples(flat):
        paths = flat.reshape(-1, 5)
        return plain_model.signal(radio, beams, paths, paths[:, 3] + 1j * paths[:, 4])

    expected = plain_model.fisher(radio, samples, point.ravel())
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    ours = unmerged(radio, beams, rx, orientation, places)[0]
    np.testing.assert_allclose(ours / scale, expected / scale, atol=1e-6)


@given(radios, seeds, st.integers(0, 3))
def test_the_bounds_are_those_of_finite_differences(radio, seed, scatterers):
    case = random_case(radio, seed, scatterers)
    information = plain_model.position_fisher(radio, *case)
    covariance = plain_model.inverse(information)
    assume(
        np.min(np.diag(covariance)) > 0 and np.max(np.diag(covariance) * np.diag(information)) < 1e7
    )
    expected = math.sqrt(covariance[0, 0] + covariance[1, 1]), math.sqrt(covariance[2, 2])
    assert unmerged(radio, *case)[1:] == pytest.approx(expected, rel=1e-4)


def test_information_adds_over_beams():
    once, many = (bounds((7, 2), WIDE * count, scatterers=[(3, 6)]) for count in (1, 25))
    assert many.peb_m == pytest.approx(once.peb_m / 5)


@given(seeds, st.integers(0, 1))
def test_one_beam_gives_no_bound(seed, scatterers):
    beams, rx, orientation, places = random_case(Radio(), seed, scatterers)
    ours = bounds(rx, beams[:1] * 3, orientation_rad=orientation, scatterers=places)
    assert ours.peb_m == ours.reb_rad == ours.aod_std_rad == math.inf


def test_an_array_is_blind_at_endfire(mmw_gym_command):
    assert mmw_gym_command("bounds --rx 0 5 --json").json["peb_m"] is None
    sideways = mmw_gym_command("bounds --rx 10 0 --orientation-deg 90 --json").json
    assert sideways["reb_rad"] is None
    assert sideways["peb_m"] == pytest.approx(3.28863048)


def test_a_scatterer_that_cannot_be_located_spoils_nothing():
    # At endfire of both arrays its two angles say nothing, and it is 150 m of path away.
    ours = bounds(
        (10, 0), WIDE, orientation_rad=math.atan2(80, -10) - math.pi / 2, scatterers=[(0, 80)]
    )
    assert ours.peb_m == pytest.approx(3.28863048, rel=1e-4)


def test_a_stronger_echo_that_merges_with_the_line_of_sight_leaves_a_bound():
    rx, scatterers = (5.75, 5.75), [(5, 5)]
    direct, echo = plain_model.gains(Radio(), rx, scatterers)
    assert abs(echo) > abs(direct)
    expected_m = bounds(rx, WIDE).peb_m * abs(direct) / abs(direct + echo)
    assert bounds(rx, WIDE, scatterers=scatterers).peb_m == pytest.approx(expected_m)


@kernel
def _resolve(radio, links):
    trace(radio, links.summary[0], links.paths[0])
    resolve(radio, links.summary[0], links.paths[0], links.followed[0])


@given(radios, seeds)
def test_paths_merge_by_the_models_rule(radio, seed):
    _, rx, orientation, places = random_case(radio, seed, 12)
    paths, g = plain_model.geometry(rx, orientation, places), plain_model.gains(radio, rx, places)
    period, groups = 1 / radio.spacing_wavelengths, {}

    def alike(a, b):
        close_in_angle = abs(math.remainder(a[2] - b[2], period)) <= period / radio.rx_antennas
        return abs(a[0] - b[0]) <= plain_model.C / radio.bandwidth_hz and close_in_angle

    for k in np.argsort(-np.abs(g)):
        leader = next((other for other in groups if alike(paths[k], paths[other])), k)
        groups[leader] = groups.get(leader, 0) + g[k]
    links = placed_link(rx, orientation, places)
    _resolve(radio_record(radio), links)
    ours = np.sort(links.followed[0, : links.summary["followed"][0]], order="length_m")
    leaders = sorted(groups, key=lambda k: paths[k, 0])
    np.testing.assert_allclose(ours["length_m"], paths[leaders, 0])
    np.testing.assert_allclose(ours["gain"], [groups[k] for k in leaders], atol=1e-8)


def test_the_best_beam_gives_zero_db_at_the_nominal_range():
    assert bounds((6, 8), [Beam(64, 0.8), Beam(8, 0.8)]).snr_db == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("rx", "keywords", "message"),
    [
        ((0, 0), {}, r"rx=\(0, 0\).*from 0.001"),
        ((math.nan, 1), {}, "rx=.nan"),
        ((5, 5), {"scatterers": [(5, 5)]}, "on top of a scatterer"),
        ((5, 5), {"scatterers": (1, 2)}, "not a place"),
        ((5, 5), {"orientation_rad": math.inf}, "orientation=inf"),
    ],
)
def test_an_impossible_geometry_is_refused(rx, keywords, message):
    with pytest.raises(InputError, match=message):
        bounds(rx, WIDE, **keywords)
