"""Pictures of beam pairs show the frame that was played, on any channel and with any device."""

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

import mmw_gym
from mmw_gym import Device, Schedule
from mmw_gym.physics._rotations import attitude_matrix
from mmw_gym.plots.pairs import _outlines
from mmw_gym.plots.pairs._limits import limits_of
from mmw_gym.plots.pairs._pictures import PairCamera
from mmw_gym.tasks.pairs._pictures import PairPictures

SCHEDULE = Schedule(42, 3, 5, (41, 26))
POSE = {"rx": (12, 3), "attitude": np.radians((150, -20, 10))}
ONE_BEAM = Device([{"rows": 1, "columns": 1, "beams": {}, "broadcast_beams": {}}])


class Steady:
    def reset(self, context):
        pass

    def act(self, report):
        return SCHEDULE


class Nowhere:
    """No position, no line of sight, and no path at all in the first frame."""

    def draw_route(self, radio, rng, times_s):
        return [{"delay_s": [5e-8], "aod_rad": [0.3], "gain": [time_s]} for time_s in times_s]


def exact(render_mode="ansi", options=None, **keywords):
    env = gym.make("mmw_gym/BeamPairsExact-v0", render_mode=render_mode, **keywords).unwrapped
    env.reset(seed=1, options=options)
    return env


def snapshot_of(env):
    return PairPictures().snapshot(env._engine, 0)


def test_a_snapshot_is_of_the_frame_just_played_whatever_the_reports_delay():
    env = exact(report_delay=3)
    for schedule in (Schedule(1, 2, 3, (4, 5, 6)), SCHEDULE):
        truth = env.truth
        env.step(schedule)
    snapshot = snapshot_of(env)
    assert snapshot.number == 1
    assert snapshot.played == (42, 3, 5, (41, 26), False)
    np.testing.assert_allclose(10 ** (snapshot.snr_db / 10), truth.snr_table())
    assert np.array_equal(snapshot.attitude, truth.attitude)
    assert snapshot.history["snr_db"][-1] == pytest.approx(snapshot.snr_db[42, 3])


@pytest.mark.filterwarnings("ignore:No report will arrive")
def test_the_text_names_the_pairs_and_fits_a_terminal(tmp_path):
    (tmp_path / "open.toml").write_text("format = 1\nframes = 1\n[area]\nx_m=[5,15]\ny_m=[-5,5]")
    env = exact(options=POSE, scenario=tmp_path / "open.toml")
    info = env.step(SCHEDULE)[-1]
    lines = env.render().splitlines()
    assert f"score so far {info['score']:.2f}" in lines[0]
    assert "bearing 150, downtilt -20, slant 10" in lines[1]
    assert lines[2:4] == [f"{name}    tx 42, rx 3: SNR +15.4 dB" for name in ("best", "data")]
    cells = lines[-9].split("|")[1]
    assert (cells[42], cells[41], cells[26]) == ("D", "p", "p")
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize(
    ("keywords", "words"), [({"report_loss": 0.9999}, "report lost"), ({"frame": 2}, "lost to")]
)
def test_a_lost_report_or_frame_is_named(keywords, words):
    env = exact(**keywords)
    env.step(SCHEDULE)
    assert words in env.render()
    assert snapshot_of(env).played.listen is None


def test_paths_are_drawn_through_their_walls():
    snapshot = snapshot_of(exact(options=POSE))
    bounces = [_outlines.path(snapshot, ray, 1)[1] for ray in snapshot.rays[1:]]
    assert bounces == pytest.approx([12 * 11 / 25 - 11j, 12 * 9 / 15 + 9j, 24 + 2j])


def test_a_lobe_and_the_bodys_shadow_turn_with_the_handset():
    facing_y = attitude_matrix(np.pi / 2, 0, 0)
    lobe = _outlines.lobe(Device.handset(), facing_y, 2)  # 12.5 degrees left of the top edge
    assert np.angle(lobe[abs(lobe).argmax()], deg=True) == pytest.approx(102, abs=1.5)
    shadow = _outlines.body_shadows(facing_y, snapshot_of(exact()).rays)[1]
    azimuths_deg = np.angle(shadow[shadow != 0], deg=True)
    assert [azimuths_deg.min(), azimuths_deg.max()] == pytest.approx([-150, -30], abs=3.1)


def test_a_camera_leaves_nothing_of_its_last_picture():
    env = exact()
    first = snapshot_of(env)
    env.step(SCHEDULE)
    limits = limits_of([first, snapshot_of(env)])
    camera = PairCamera("", limits)
    before = camera.pixels(first)
    assert not np.array_equal(camera.pixels(snapshot_of(env)), before)
    assert np.array_equal(camera.pixels(first), before)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "keywords",
    [
        {"scenario": "street-routes"},
        {"scenario": Nowhere, "base_station": ONE_BEAM, "handset": ONE_BEAM},
    ],
)
def test_any_channel_and_device_is_drawn(keywords):
    env = exact("rgb_array", **keywords)
    pictures = [env.render()]
    for _ in range(2):
        env.step(Schedule(0, 0, 0))
        pictures.append(env.render())
    assert pictures[0].shape == (640, 480, 3)
    assert len({picture.tobytes() for picture in pictures}) == 3


def test_render_gives_a_picture_of_each_frame_and_a_still_of_one(tmp_path):
    for name, at in (("a.gif", None), ("a.png", 2)):
        mmw_gym.render(Steady(), tmp_path / name, at=at, scenario="atrium", frames=4)
    with Image.open(tmp_path / "a.gif") as film, Image.open(tmp_path / "a.png") as still:
        assert film.n_frames == 4
        assert film.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
        assert still.size == (960, 1280)
