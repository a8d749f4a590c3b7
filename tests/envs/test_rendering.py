import gymnasium
import numpy as np
import pytest
from PIL import Image

import mmw_gym
from episodes import MULTI, one_link

ACTIONS = [1, 4, 3], [5, 4, 3], [0, 0, 0]


def frames(mode, **keywords):
    env = gymnasium.make(MULTI, render_mode=mode, **keywords)
    env.reset(seed=1)
    drawn = [env.render()]
    for action in ACTIONS:
        env.step(action)
        drawn.append(env.render())
    env.close()
    return drawn


@pytest.mark.parametrize("keywords", [{}, {"channels": one_link([(50, 30, 70, 1, False)])}])
def test_each_step_draws_a_new_picture(keywords):
    drawn = frames("rgb_array", **keywords)
    assert {(frame.shape, frame.dtype) for frame in drawn} == {((640, 480, 3), np.dtype("uint8"))}
    assert len({frame.tobytes() for frame in drawn}) == len(drawn)


def test_text_frames_fit_a_terminal_and_tell_the_episode():
    drawn = frames("ansi")
    assert max(len(line) for frame in drawn for line in frame.splitlines()) <= 80
    assert [frame.split()[0] for frame in drawn] == ["0", "6", "12", "13"]
    assert drawn[1].count("RSPS") == 4
    assert "committed 64 antennas" in drawn[-1]


def test_a_window_without_a_display_says_so(monkeypatch):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    with pytest.warns(UserWarning, match="no display"):
        assert frames("human") == [None] * 4
    assert not pyplot.get_fignums()


def test_gymnasium_records_a_video(tmp_path):
    pytest.importorskip("moviepy")
    env = gymnasium.make(MULTI, render_mode="rgb_array")
    env = gymnasium.wrappers.RecordVideo(env, str(tmp_path / "videos"), disable_logger=True)
    env.reset(seed=0)
    for action in ACTIONS:
        env.step(action)
    env.close()
    (video,) = (tmp_path / "videos").glob("*.mp4")
    assert video.stat().st_size > 5000


def test_the_command_films_the_episode_that_evaluate_plays(mmw_gym_command):
    scores = mmw_gym_command("render cbs sweep --seed 2 --episode 3 --out a.gif --json").json[
        "scores"
    ]
    played = mmw_gym.evaluate(["cbs", "sweep"], seed=2, episodes=4).episodes
    assert scores == {name: outcomes["score"][3] for name, outcomes in played.items()}
    with Image.open("a.gif") as gif:
        assert (gif.size, gif.n_frames) == ((960, 640), 8)
