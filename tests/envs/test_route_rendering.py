import copy

import gymnasium
import numpy as np
import pytest
from PIL import Image

import mmw_gym
from episodes import TRACKING, TRACKING_EXACT, exact_env
from mmw_gym import Beam, Commit, InputError, Probe, Radio
from mmw_gym.evaluation import _animation
from mmw_gym.plots._marks import lobe
from mmw_gym.plots._pictures import Camera
from mmw_gym.tasks.line._snapshots import snapshot_of

POWERS = 1 + 9 * np.exp(-0.1 * (np.arange(16) - np.arange(4, 12)[:, None]) ** 2)
SWEEPS = {"route": [0] * 4 + [1] * 4} | {f"power_{beam}": POWERS[:, beam] for beam in range(16)}
WITH_A_GAP = {
    "route": ["a"] * 3,
    "time_s": [0, 0.1, 0.2],
    "delay_ns": [40, np.nan, 41],
    "aod_az_deg": [10, np.nan, 12],
    "aoa_az_deg": [-170, np.nan, -168],
    "gain_db": [-90, np.nan, -90],
} | {name: [0, np.nan, 0] for name in ("aod_el_deg", "aoa_el_deg", "phase_rad")}
SCAN, COMMIT = 2, 0


def pictures(mode, **keywords):
    env = gymnasium.make(TRACKING, render_mode=mode, frames=3, **keywords)
    env.reset(seed=1)
    drawn = [env.render()]
    for action in SCAN, COMMIT, COMMIT, COMMIT:
        env.step(action)
        drawn.append(env.render())
    copy.deepcopy(env).close()
    return drawn


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("keywords", [{}, {"sweeps": SWEEPS}, {"channels": WITH_A_GAP}])
def test_each_step_of_any_route_draws_a_new_picture(keywords):
    drawn, texts = pictures("rgb_array", **keywords), pictures("ansi", **keywords)
    assert {(image.shape, image.dtype) for image in drawn} == {((640, 480, 3), np.dtype("uint8"))}
    assert len({image.tobytes() for image in drawn}) == len(drawn)
    assert [text.split()[1] for text in texts] == ["0", "0", "1", "2", "2"]
    assert max(len(line) for text in texts for line in text.splitlines()) <= 80
    assert texts[1].count("probed") == 12 and "not reported" in texts[1]


def test_a_picture_keeps_nothing_of_the_one_before():
    env = gymnasium.make(TRACKING, scenario="hall").unwrapped
    env.reset(seed=0)
    first, camera = snapshot_of(env._engine, 0), Camera()
    env.step(SCAN)
    fresh = camera.pixels(first)
    assert not np.array_equal(camera.pixels(snapshot_of(env._engine, 0)), fresh)
    assert np.array_equal(camera.pixels(first), fresh)


def test_a_lost_frame_shows_no_data_beam():
    env = gymnasium.make(TRACKING_EXACT, render_mode="ansi", frame=4).unwrapped
    env.reset(seed=0)
    env.step(Probe([Beam(2, 0)] * 3))
    assert "score so far 0.00" in env.render() and "no room" in env.render()


@pytest.fixture
def films(monkeypatch):
    """What `render` would have put in a GIF."""
    kept = {}
    monkeypatch.setattr(_animation, "_write_gif", lambda _, films, *__: kept.update(films))
    return kept


def test_a_frames_picture_has_that_frames_place_probes_and_result(films, tmp_path):
    keywords = {"scenario": "hall", "frames": 5, "seed": 2}
    scores = mmw_gym.render("neighbours", tmp_path / "a.gif", episode=1, **keywords)
    played = mmw_gym.evaluate("neighbours", episodes=2, **keywords).episodes["neighbours"]
    film = films["neighbours"]
    assert scores["neighbours"] == played["score"][1] == pytest.approx(film[-1].score)
    assert [snapshot.number for snapshot in film] == [0, 1, 2, 3, 4]
    for snapshot in film:
        last = snapshot.history[-1]
        assert snapshot.scene.rx_m == (last["x_m"], last["y_m"])
        assert len(snapshot.scene.sent) + 2 * last["probes"] + 1 == last["transactions"]
        assert snapshot.committed in snapshot.scene.sent


def test_a_long_route_has_a_hundred_pictures_from_its_start_to_its_end(films, tmp_path):
    mmw_gym.render("periodic-sweep", tmp_path / "a.gif", scenario="hall", frames=1500)
    film = films["periodic-sweep"]
    assert (len(film), film[0].number, film[-1].number) == (100, 0, 1499)
    assert len(film[-1].history) <= 1000
    assert film[-1].history["time_s"][-1] == pytest.approx(1499 * 0.04)


def test_the_command_films_a_route(mmw_gym_command):
    assert mmw_gym_command("render neighbours cbs --scenario plaza --frames 3").status == 0
    with Image.open("episode.gif") as gif:
        assert (gif.size, gif.n_frames) == ((960, 640), 3)


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_a_still_has_the_format_of_its_ending(mmw_gym_command, tmp_path, name, start):
    assert mmw_gym_command(f"render cbs --at 1 --out {name}").status == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("keywords", "shown"),
    [({}, "3 of 200"), ({"scenario": "hall", "frames": 4}, "frame 1 (0 to 3)")],
)
def test_a_still_shows_the_moment_asked_for(tmp_path, keywords, shown):
    class OneBeam:
        def reset(self, context): ...
        def act(self, report):
            return Commit(report.beams[0]) if report.beams else Probe([Beam(8, 0)])

    mmw_gym.render(OneBeam(), tmp_path / "a.svg", at=1, **keywords)
    assert shown in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("name", "keywords", "cause"),
    [
        ("a.gif", {"at": 1}, "is an animation"),
        ("a.png", {"at": 8}, "has steps 0 to 7"),
        ("a.png", {"at": 50, "scenario": "hall"}, "has frames 0 to 49"),
        ("a.png", {"at": 0.5, "scenario": "hall"}, "at=0.5 is not allowed"),
    ],
)
def test_a_moment_that_does_not_exist_is_refused(tmp_path, name, keywords, cause):
    with pytest.raises(InputError, match=cause):
        mmw_gym.render("cbs", tmp_path / name, **keywords)
    assert not list(tmp_path.iterdir())


def test_a_snapped_beam_is_drawn_as_the_weights_that_were_sent():
    two_lobes = np.cos(np.pi * 0.5 * np.arange(64))
    env = exact_env(codebook=[two_lobes])
    env.reset(seed=0)
    env.step(Probe([Beam(2, 0)]))
    (sent,) = snapshot_of(env._engine, 0).scene.latest
    x, y = lobe(Radio(), sent)
    assert [y.min(), y.max(), x.max()] == pytest.approx([-0.5, 0.5, 0.75**0.5], abs=0.01)
