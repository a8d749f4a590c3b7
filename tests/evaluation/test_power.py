"""The transmit power, and settings that have no effect."""

import math

import numpy as np
import pytest

from episodes import assert_same, one_link
from mmw_gym import Beam, InputError, Radio, TwoBitCodebook, evaluate, load_channels

SWEEPS = {"route": np.repeat(range(4), 2), "power": 1 + np.eye(8)}


def best_db(**keywords):
    return evaluate("oracle", episodes=4, **keywords).episodes["oracle"]["best_snr_db"]


@pytest.mark.parametrize(
    ("radio", "gain"),
    [
        ({"tx_antennas": 16}, 1 / 4),
        ({"tx_antennas": 128, "rx_antennas": 8}, 1 / 4),
        ({"bandwidth_hz": 50e6}, 2),
        ({"carrier_hz": 30e9}, 4),
    ],
)
def test_at_a_fixed_power_the_snr_follows_friis(radio, gain):
    usual = best_db(scenario="los")
    assert best_db(scenario="los", radio=radio) == pytest.approx(usual)
    fixed = best_db(scenario="los", radio=radio, fixed_power=True)
    assert fixed == pytest.approx(usual + 10 * math.log10(gain))


@pytest.mark.parametrize("scenario", ["street-canyon", "street-routes"])
def test_on_traced_channels_a_fixed_power_is_that_of_a_link_budget_in_dbm(scenario):
    budget = load_channels(scenario, tx_power_dbm=10, noise_figure_db=7)
    task, small = {"scenario": scenario}, {"radio": {"tx_antennas": 16}}
    expected = best_db(channels=budget, **task, **small) - best_db(channels=budget, **task)
    fixed = best_db(fixed_power=True, **task, **small) - best_db(**task)
    assert fixed == pytest.approx(expected, abs=1e-6) and (expected < -3).all()
    assert evaluate("oracle", channels=budget, **task).settings["transmit_power"] == "fixed"


def test_on_a_moving_channel_a_fixed_power_moves_the_nominal_range():
    task = {"scenario": "hall", "frames": 3}
    fixed = best_db(radio={"tx_antennas": 16}, fixed_power=True, **task)
    assert fixed == pytest.approx(best_db(radio={"tx_antennas": 16, "nominal_range_m": 10}, **task))


@pytest.mark.parametrize(
    "task", [{}, {"scenario": "street-canyon"}, {"scenario": "plaza", "frames": 2}]
)
def test_an_offset_raises_every_snr_and_the_result_says_which_power_applies(task):
    assert best_db(snr_offset_db=7, **task) == pytest.approx(best_db(**task) + 7)
    assert_same(best_db(fixed_power=True, **task), best_db(**task))
    for keywords, word in ({}, "normalised"), ({"fixed_power": True}, "fixed"):
        result = evaluate("oracle", episodes=2, **task, **keywords)
        assert result.settings["transmit_power"] == word
        assert f"The transmit power is {word}" in " ".join(repr(result).split())


@pytest.mark.parametrize(
    ("keywords", "name"),
    [
        ({"scenario": "street-canyon", "radio": {"nominal_range_m": 30}}, "nominal_range_m"),
        ({"scenario": "street-canyon", "radio": Radio(carrier_hz=28e9)}, "carrier_hz"),
        (
            {"channels": one_link([(30, 0, 180, 1j, True)]), "radio": {"nominal_range_m": 3}},
            "range_m",
        ),
        ({"scenario": "los", "split": "test"}, "split"),
        ({"sweeps": SWEEPS, "radio": {"rx_antennas": 4}}, "rx_antennas"),
        ({"scenario": "hall", "frames": 2, "reward_baseline": 0.5}, "reward_baseline"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_setting_that_has_no_effect_warns(keywords, name):
    with pytest.warns(UserWarning, match=f"{name} has no effect"):
        best_db(**keywords)


@pytest.mark.filterwarnings("ignore")
def test_a_fixed_power_is_refused_where_it_cannot_apply():
    budget = load_channels("street-canyon", tx_power_dbm=10, noise_figure_db=7)
    for task in {"sweeps": SWEEPS}, {"channels": budget}:
        with pytest.raises(InputError, match="fixed_power does not apply"):
            best_db(fixed_power=True, **task)


@pytest.mark.filterwarnings("error")
def test_a_direction_in_degrees_warns_and_a_wrap_nearer_in_does_not():
    for antennas, degrees in (64, 30), (64, -5), (2, 15):
        with pytest.warns(UserWarning, match="sine of the angle") as caught:
            Beam(antennas, degrees)
        assert caught[0].filename == __file__
    assert Beam(64, 1.3).direction == 1.3 and Beam(2, -6.5).direction == -6.5
    assert TwoBitCodebook(Radio(spacing_wavelengths=0.05)).level(64)[0].direction == -10
