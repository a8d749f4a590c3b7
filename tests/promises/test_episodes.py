"""Every observation, reward and `info` of seeded episodes, as each ID was released.

The pinned files come from `tests/digests.py`, run on the code of the release. Never regenerate one.
"""

import json
import os
import subprocess
import sys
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
        return
    for case, (_, weighted_sum) in ours.items():
        assert weighted_sum == pytest.approx(pinned[case][1], abs=5e-3), case
    pytest.skip(
        f"NOT COMPARED TO THE BIT: this platform's last digits differ ({digests.platform()}), so "
        "only the episodes' weighted sums were compared. They agree."
    )


def test_the_fingerprint_of_the_platform_does_not_depend_on_threads():
    def fingerprint(threads):
        names = "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"
        return subprocess.check_output(
            [sys.executable, "-c", "import digests; print(digests.platform())"],
            env=os.environ | dict.fromkeys(names, str(threads)),
            cwd=Path(digests.__file__).parent,
        )

    assert fingerprint(1) == fingerprint(4)
