"""The SNRs, the best pair and the reward of beam pairs, against explicit weights."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from explicit_arrays import amplitudes, body_amplitude, random_device, rotation
from mmw_gym import Device, Schedule, evaluate
from pairs.sites import BASE_STATION_M, FACING, PEAK_GAIN, C, make, standing

pytestmark = pytest.mark.filterwarnings("ignore:The intervals rest on")
SEEDS = st.integers(0, 2**32)
STREET = {"scenario": "street-routes", "pairs": True}


def explicit_table(base_station, handset, departures, arrivals, powers, attitude):
    arrivals = arrivals @ attitude
    powers = powers * np.array([body_amplitude(arrival) for arrival in arrivals]) ** 2
    sent = abs(amplitudes(base_station, departures)) ** 2
    caught = abs(amplitudes(handset, arrivals)[:, : len(handset.beams)]) ** 2
    return np.einsum("p,pt,pr->tr", powers, sent, caught)


def assert_agrees(table, expected):
    near = expected > 1e-4 * expected.max()
    assert table.shape == expected.shape
    assert abs(10 * np.log10(table[near] / expected[near])).max() < 0.01
    assert table[~near].max(initial=0) < 1.01e-4 * expected.max()


@pytest.mark.filterwarnings("ignore:No report will arrive")
@pytest.mark.parametrize(
    ("place_m", "angles_deg", "pair", "snr_db", "wide", "wide_db"),
    [
        ((12, 3, 1.2), (150, -20, 10), (42, 3), 15.379, 6, 9.289),
        ((12, 3, 1.2), (75, -20, 10), (42, 6), 15.858, 6, 9.769),
        ((12, 3, 1.2), (10, -20, 10), (42, 7), 2.954, 6, -3.135),
        ((12, 3, 1.2), (10, 0, 0), (42, 8), -29.815, 6, -35.904),
        ((6, -5, 1.2), (-120, -35, 0), (18, 10), 15.873, 0, 9.195),
    ],
)
def test_the_reference_poses_give_the_reference_snrs(
    place_m, angles_deg, pair, snr_db, wide, wide_db, tmp_path
):
    env = standing(tmp_path, frames=1)
    env.reset(seed=0, options={"rx": place_m, "attitude": np.radians(angles_deg)})
    np.testing.assert_allclose(env.truth.position_m, place_m)
    np.testing.assert_allclose(env.truth.attitude, rotation(*angles_deg), atol=1e-9)
    table_db = 10 * np.log10(env.truth.snr_table())
    assert table_db.shape == (72, 12)
    assert divmod(table_db[:64].argmax(), 12) == pair
    assert table_db[pair] == pytest.approx(snr_db, abs=0.002)
    assert table_db[64:, pair[1]].argmax() == wide
    assert table_db[64 + wide, pair[1]] == pytest.approx(wide_db, abs=0.002)
    info = env.step(Schedule(*pair, 0))[4]
    assert info["snr_db"] == info["best_snr_db"] == pytest.approx(snr_db, abs=0.002)


@pytest.mark.parametrize("site", [{}, STREET], ids=["atrium", "street"])
@settings(max_examples=6)
@given(seed=SEEDS)
def test_the_table_agrees_with_explicit_weights_on_random_devices(site, seed):
    rng = np.random.default_rng(seed)
    devices = {"base_station": random_device(rng), "handset": random_device(rng, 6)}
    env = make(frames=4, sway_rad=1.0, **site, **devices)
    env.reset(seed=seed)
    for _ in range(3):
        truth = env.truth
        paths = truth.paths
        if len(paths):
            rays = paths.departure, paths.arrival, abs(paths.gain) ** 2
            assert_agrees(
                truth.snr_table(), explicit_table(*devices.values(), *rays, truth.attitude)
            )
        env.step(Schedule(0, 0, 0))


@pytest.mark.filterwarnings("ignore:arrays. The gains lack")  # paths add in power here
def test_a_traced_table_plays_with_its_own_angles_and_the_median_at_15_db():
    """From the file's columns, so that `truth.paths` is not taken on trust."""
    rng = np.random.default_rng(0)
    frames, paths = 5, 4
    azimuths = rng.uniform(-1, 1, (2, frames, paths)) * [[[1]], [[np.pi]]]
    zeniths = rng.uniform(1, 2.2, (2, frames, paths))
    gains = 1e-5 * rng.uniform(0.1, 1, (frames, paths))
    columns = {
        "route": np.full(gains.shape, "a"),
        "time_s": np.repeat(0.1 * np.arange(frames), paths),
        "delay_s": rng.uniform(20, 60, gains.shape) / C,
        "gain_re": gains,
        "gain_im": 0 * gains,
    }
    for end, name in enumerate(("aod", "aoa")):
        columns |= {f"{name}_az_rad": azimuths[end], f"{name}_zen_rad": zeniths[end]}
    env = make(channels={name: values.ravel() for name, values in columns.items()}, pairs=True)
    env.reset(seed=0, options={"route": 0})
    level = np.sin(zeniths)
    unit = np.stack([level * np.cos(azimuths), level * np.sin(azimuths), np.cos(zeniths)], axis=-1)
    powers = gains**2 / np.median(gains.max(axis=1) ** 2) * 10**1.5 / PEAK_GAIN
    for frame in range(frames):
        rays = unit[0, frame], unit[1, frame], powers[frame]
        expected = explicit_table(
            Device.base_station(), Device.handset(), *rays, env.truth.attitude
        )
        assert_agrees(env.truth.snr_table(), expected)
        env.step(Schedule(0, 0, 0))


def test_another_device_keeps_the_transmit_power(tmp_path):
    lone = {"rows": 1, "columns": 1, "element_peak_dbi": 0, "element_floor_db": 0}
    isotropic = Device([lone | {"beams": {}, "broadcast_beams": {}}])
    env = standing(tmp_path, base_station=isotropic, handset=isotropic, snr_offset_db=3)
    env.reset(seed=0, options=FACING)
    distance_m = np.linalg.norm(env.truth.position_m - BASE_STATION_M)
    expected = 10**1.8 / PEAK_GAIN * (20 / distance_m) ** 2
    np.testing.assert_allclose(env.truth.snr_table(), expected, rtol=1e-5)


@settings(max_examples=12)
@given(seed=SEEDS, baseline=st.sampled_from([0.0, 0.85]), scaled=st.booleans())
def test_the_rewards_and_the_outcome_are_those_of_brute_force(seed, baseline, scaled):
    rng = np.random.default_rng(seed)
    base_station = random_device(rng, 8)
    handset = random_device(rng, 4)
    narrow = len(base_station.beams)
    panels = [beam.panel for beam in handset.beams]
    rules = {"frame": 6, "probe_overhead": 2, "reward_baseline": baseline, "scale_reward": scaled}
    env = make(base_station=base_station, handset=handset, frames=12, **rules)
    env.reset(seed=seed)
    rows = []
    for _ in range(12):
        table = env.truth.snr_table()[:narrow]
        best = divmod(int(table.argmax()), len(panels))
        tx, rx = best if rng.random() < 0.4 else rng.integers(table.shape)
        probes = rng.permutation(narrow)[: rng.integers(6)]
        observation, reward, terminated, _, info = env.step(Schedule(tx, rx, 0, probes))
        cost = 1 + len(probes) + 2 * bool(len(probes))
        assert observation["has_report"] == (cost <= 6)
        assert not terminated
        on_best = table[tx, rx] > table.max() * (1 - 1e-9)
        on_panel = on_best or panels[rx] == panels[best[1]]
        rows.append((reward, min(cost, 6), table[tx, rx], table.max(), on_best, on_panel))
    rewards, costs, snrs, bests, on_best, on_panel = np.transpose(rows)
    route_rate = np.log1p(bests).sum()
    scores = (1 - costs / 6) * np.log1p(snrs) / route_rate
    expected = (scores - baseline * np.log1p(bests) / route_rate) * (12 if scaled else 1)
    np.testing.assert_allclose(rewards, expected, atol=1e-9)
    assert info["score"] == pytest.approx(scores.sum())
    assert info["transactions"] == pytest.approx(costs.mean())
    assert info["best_snr_db"] == pytest.approx(np.maximum(10 * np.log10(bests), -40).mean())
    assert info["top1"] == pytest.approx(on_best.mean())
    assert info["best_panel"] == pytest.approx(on_panel.mean())


@pytest.mark.parametrize("site", [{"scenario": "atrium"}, STREET], ids=["atrium", "street"])
def test_the_oracle_pays_only_for_its_data(site):
    outcomes = evaluate("oracle", episodes=3, **site).episodes["oracle"]
    np.testing.assert_allclose(outcomes["score"], 199 / 200)
    assert (outcomes["top1"] == 1).all()


@pytest.mark.parametrize(
    ("pairs", "position_m", "heading_rad"),
    [
        (list(np.ndindex(64, 12)), 0.018710, 0.0026652),
        ([(42, 3), (41, 3), (43, 3), (26, 3), (58, 3), (42, 2)], 0.041341, 0.0084854),
        ([(tx, 3) for tx in range(64)], 0.025977, np.inf),
    ],
)
def test_the_truths_information_gives_the_reference_bounds(
    pairs, position_m, heading_rad, tmp_path
):
    env = standing(tmp_path)
    env.reset(seed=0, options=FACING)
    information = env.truth.fisher_information(pairs)
    variances = np.linalg.inv(information + 1e-6 * np.eye(4)).diagonal()
    assert np.sqrt(variances[:3].sum()) == pytest.approx(position_m, rel=1e-3)
    if np.isinf(heading_rad):
        assert variances[3] > 1e5
    else:
        assert np.sqrt(variances[3]) == pytest.approx(heading_rad, rel=1e-3)
