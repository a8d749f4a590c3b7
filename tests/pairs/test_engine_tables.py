"""Pattern tables play as the panels that they were written from."""

import pytest

from mmw_gym import Device, evaluate
from pairs.sites import ragged_router


def map_score(**keywords):
    return (
        evaluate("pairs-map", scenario="atrium", **keywords).episodes["pairs-map"]["score"].mean()
    )


@pytest.mark.slow
def test_the_default_devices_as_tables_at_2_degrees_give_the_map_the_same_score(tmp_path):
    tables = {end: tmp_path / f"{end}.npz" for end in ("base_station", "handset")}
    for end, path in tables.items():
        getattr(Device, end)().save(path, step_deg=2)
    assert map_score(episodes=200, **tables) == pytest.approx(map_score(episodes=200), abs=0.015)


def test_small_devices_as_tables_give_the_map_the_same_score(tmp_path):
    beams = {"beams": {"u_count": 8}, "broadcast_beams": {"columns": 2, "u_count": 3}}
    devices = {"base_station": Device([{"rows": 2, "columns": 6} | beams])}
    devices["handset"] = Device.handset()
    tables = {end: tmp_path / f"{end}.npz" for end in devices}
    for end, path in tables.items():
        devices[end].save(path, step_deg=3)
    short = {"episodes": 400, "frames": 30, "snr_offset_db": 6}  # fewer differ by chance
    assert map_score(**short, **tables) == pytest.approx(map_score(**short, **devices), abs=0.015)


@pytest.mark.filterwarnings("ignore:router.csv", "ignore:The intervals rest on")
@pytest.mark.parametrize("end", ["base_station", "handset"])
def test_a_routers_table_plays_at_either_end_with_every_script(end, tmp_path):
    scripts = ["pairs-round-robin", "pairs-bandit", "pairs-map", "pairs-jpbs"]
    router = {end: ragged_router(tmp_path)}
    result = evaluate(scripts, scenario="atrium", episodes=8, frames=40, **router)
    for outcomes in result.episodes.values():
        assert outcomes["score"].mean() > 0.6
        assert not outcomes["lost_frames"].any()
