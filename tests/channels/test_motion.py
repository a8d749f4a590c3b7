"""Things that move and turn: Sionna's time steps, routes that jump, and columns of attitude."""

import numpy as np
import pytest

from channels.sites import (
    columns_of,
    load_and_listen,
    path_row,
    qd_records,
    sionna_paths,
    table_text,
    write_qd,
)
from mmw_gym import InputError, load_channels

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def step_rows(places_m):
    return [path_row(f"rx{user}", (0, 0, 2), (*place, 1)) for user, place in enumerate(places_m)]


def walk(places_m, frame_s):
    return [
        row | {"link": f"{step}", "route": "walk", "time_s": step * frame_s}
        for step, place in enumerate(places_m)
        for row in step_rows([place])
    ]


def test_a_list_of_sionna_paths_with_frame_s_is_a_route_for_each_receiver(tmp_path):
    steps = [sionna_paths(step_rows([(5 + step, 0), (9, step)])) for step in range(12)]
    steps[3].tau[1] = -1  # the second receiver is blocked
    steps[5].tau = steps[5].tau[..., :0]  # and here no path is found at all
    steps[5].a = tuple(part[..., :0] for part in steps[5].a)
    for name in ("phi_t", "theta_t", "phi_r", "theta_r", "interactions"):
        setattr(steps[5], name, getattr(steps[5], name)[..., :0])
    site = load_channels(steps, frame_s=0.25, tx_azimuth_rad=0)
    assert site.route_labels() == ["tx0-rx0", "tx0-rx1"]
    assert [site.describe()[key] for key in ("frames", "empty_frames")] == [24, 3]
    columns = site.to_arrays(routes=True)
    found = zip(*(columns[name].tolist() for name in ("route", "time_s", "rx_x")), strict=True)
    assert sorted(found) == [
        *(("tx0-rx0", step / 4, 5 + step) for step in range(12)),
        *(("tx0-rx1", step / 4, 9) for step in range(12)),
    ]
    site.save(tmp_path / "routes.csv")
    again = load_channels(tmp_path / "routes.csv").describe()
    assert again["route_digest"] == site.describe()["route_digest"]
    assert "routes" not in load_channels(steps, tx_azimuth_rad=0).describe()


def test_q_d_steps_that_jump_are_pointed_out_once_they_are_used_as_routes(tmp_path):
    rows = step_rows([(5, 0), (35, 0), (5, 9)])
    site, said = load_and_listen(write_qd(tmp_path, qd_records(rows), rows), frame_s=0.1)
    assert not any("continuous" in warning for warning in said)
    with pytest.warns(UserWarning, match="not continuous"):
        site.to_arrays(routes=True)


def test_time_steps_need_the_same_receivers():
    steps = [sionna_paths(step_rows(places)) for places in ([(5, 0), (6, 0)], [(5, 1)])]
    with pytest.raises(InputError, match="step 1 has other numbers"):
        load_channels(steps, frame_s=0.1)


@pytest.mark.parametrize(
    ("places_m", "frame_s"),
    [([(5 + 30 * step, 0) for step in range(4)], 0.1), ([(5, 0), (5, 30), (5, -3), (35, 0)], 1)],
)
def test_a_receiver_that_jumps_is_pointed_out(places_m, frame_s):
    with pytest.warns(UserWarning, match=r"not continuous: the receiver of 'walk' jumps 3\d m"):
        load_channels(columns_of(walk(places_m, frame_s)))


@pytest.mark.parametrize(
    ("places_m", "frame_s"),
    [
        ([(5 + 9 * step, 0) for step in range(4)], 0.1),  # a fast train
        ([(5 + 30 * step, 0) for step in range(4)], 1),  # a car, seldom sampled
        ([(5, 0), (15, 0), (15, 10), (15, 0)], 1),  # a cyclist's corners
    ],
)
def test_a_receiver_that_is_merely_fast_raises_no_doubt(places_m, frame_s):
    assert load_channels(columns_of(walk(places_m, frame_s))).describe()["frames"] == 4


@pytest.mark.parametrize("name", ["tx_tilt_deg", "rx_facing_rad", "UE yaw (deg)"])
def test_columns_of_attitude_point_to_beam_pairs(tmp_path, name):
    rows = [row | {name: np.float64(0.2)} for row in step_rows([(5, 0), (6, 1)])]
    (tmp_path / "links.csv").write_text(table_text(rows))
    for source in (tmp_path / "links.csv", columns_of(rows)):
        (said,) = load_and_listen(source)[1]
        assert "--pairs" in said and "--base-station" in said
