import numpy as np
import pytest

from mmw_gym.data.motion._load import load_motion
from mmw_gym.evaluation._experience import experience_of, outside, overlap
from mmw_gym.tasks._catalogue import make_task


def atrium(**keywords):
    return make_task({"scenario": "atrium"} | keywords)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"report_delay": 3}, "a report delay of 3"),
        ({"report_loss": 0.3}, "a report loss of 0.3"),
        ({"sensor": "none"}, "the sensor none"),
        ({"turning_rad_s": 3}, "turning at 3 rad/s"),
        ({"snr_offset_db": -20}, "a best SNR"),
        ({"ranging": False}, "without a position"),
        ({"scenario": "office-routes", "pairs": True}, "ray-traced channels"),
    ],
)
def test_what_training_on_the_atrium_never_had_is_named(keywords, words):
    experience = experience_of([atrium()])
    assert outside(experience, atrium()) == []
    assert words in "; ".join(outside(experience, atrium(**keywords)))


def test_a_traced_sites_level_is_the_stated_one_and_its_routes_are_known():
    task = make_task({"scenario": "office-routes", "pairs": True})
    (level,) = (own for own in task.span() if own.name == "snr_db")
    assert level.values[1] == pytest.approx(15, abs=0.01)
    assert overlap(experience_of([task]), task).units.all()


def test_recorded_motion_is_known_in_another_file_and_split(tmp_path):
    time_s = np.arange(0, 30, 0.05)
    angles = {"bearing_deg": 50 * np.sin(time_s), "downtilt_deg": time_s - 30, "slant_deg": time_s}
    motion = load_motion({"time_s": time_s, **angles})
    motion.save(tmp_path / "walk.csv")
    experience = experience_of([atrium(motion=motion, split="train")])
    for split, share, leaks in ("test", 0.3, False), ("all", 0.3, True), ("test", 0.5, True):
        again = load_motion(tmp_path / "walk.csv", test_share=share)
        assert overlap(experience, atrium(motion=again, split=split)).motion == leaks
