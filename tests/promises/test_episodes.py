"""Every observation, reward and `info` of seeded episodes, as each ID was released.

The pinned files come from `tests/digests.py`, run on the code of the release. Never regenerate one.
"""

import json
from pathlib import Path

import pytest

import digests

PINNED = {
    (file.stem.removeprefix("digests-"), env_id): entry | {"platform": content["platform"]}
    for file in Path(__file__).parent.glob("digests-*.json")
    for content in [json.loads(file.read_text())]
    for env_id, entry in content.items()
    if env_id != "platform"
}


@pytest.mark.parametrize(("settings", "env_id"), sorted(PINNED))
def test_the_spaces_are_as_released(settings, env_id):
    assert digests.spaces(env_id) == PINNED[settings, env_id]["spaces"]


@pytest.mark.parametrize(("settings", "env_id"), sorted(PINNED))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_seeded_episodes_are_as_released(settings, env_id):
    pinned = PINNED[settings, env_id]["episodes"]
    ours = digests.digests(env_id, digests.SETTINGS[settings])
    assert ours.keys() == pinned.keys()
    if digests.platform() == PINNED[settings, env_id]["platform"]:
        assert ours == pinned
    for case, (_, weighted_sum) in ours.items():  # another platform's last digits differ
        assert weighted_sum == pytest.approx(pinned[case][1], abs=5e-3), case
