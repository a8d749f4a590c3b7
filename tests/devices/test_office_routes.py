"""The bundled office, on which nothing is trained or tuned."""

from importlib import resources

import numpy as np
import pyarrow.csv

from mmw_gym import Device, load_channels

FILE = resources.files("mmw_gym.data") / "bundled/office-routes.csv.gz"


def test_the_office_is_all_for_testing_and_within_the_base_stations_coverage():
    assert set(pyarrow.csv.read_csv(str(FILE))["split"].to_pylist()) == {"test"}
    channels = load_channels(str(FILE), carrier_hz=28e9)
    summary = channels.describe()
    assert (summary["routes"], summary["frames"], summary["empty_frames"]) == (64, 4800, 0)
    assert 0.5 < summary["los_links"] / summary["frames"] < 0.9
    assert not summary["notes"]
    columns = channels.to_arrays()
    direct = columns["los"].astype(bool)
    offsets_m = np.column_stack([columns[f"rx_{a}"] - columns[f"tx_{a}"] for a in "xyz"])[direct]
    ranges_m = np.linalg.norm(offsets_m, axis=1)
    amplitudes = np.hypot(columns["gain_re"], columns["gain_im"])[direct]
    np.testing.assert_allclose(amplitudes, 299_792_458 / 28e9 / (4 * np.pi * ranges_m), rtol=3e-3)
    best = Device.base_station().gains(offsets_m / ranges_m[:, None]).max(axis=1)
    assert best.min() > 64 * 10**0.8 / 10
