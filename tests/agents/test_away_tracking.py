"""The tracking agent for users' own sites, and the sites that it was trained on."""

import runpy
import tomllib
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import mmw_agents
from episodes import TRACKING
from mmw_gym import evaluate, load_channels, load_sweeps

ROOT = Path(__file__).parents[2]
SITES = ROOT / "agents" / "recipes" / "sites"
RECIPE = tomllib.loads((SITES.parent / "ppo-track-2.toml").read_text())
AGENT, SCRIPT = "ppo-track-2", "belief-track"

pytestmark = pytest.mark.filterwarnings("ignore:.*(no usable fix|predict the best beam poorly)")


@pytest.fixture(scope="module")
def maker():
    return runpy.run_path(str(ROOT / "scripts" / "make_training_sweeps.py"))


def test_the_card_holds_the_recipe_and_its_first_seed():
    training = mmw_agents.load_agent(AGENT).card["training"]
    assert "--config agents/recipes/ppo-track-2.toml" in training["command"]
    assert training["seed"] == 0
    assert training["steps_done"] >= RECIPE["steps"]
    assert training["config"]["sb3"].items() >= RECIPE["sb3"].items()
    for key in RECIPE.keys() - {"format", "sb3"}:
        assert training["config"][key] == RECIPE[key]


def test_the_recipe_trains_on_no_site_or_route_that_is_held_out(maker):
    allowed = {"plaza", "hall", "street-routes", "build/sites/turned-street.npz"}
    allowed |= {path.relative_to(ROOT).as_posix() for path in SITES.glob("*.toml")}
    allowed |= {f"build/sites/train-{number}.npz" for number in range(maker["SITES"]["train"])}
    for part in RECIPE["mix"]:
        (source,) = (part[key] for key in ("scenario", "channels", "sweeps") if key in part)
        assert source in allowed
        assert source != "street-routes" or part["split"] == "train"


@pytest.mark.parametrize("site", sorted(SITES.rglob("*.toml")), ids=lambda path: path.stem)
def test_each_site_has_routes_within_reach_of_the_receiver(site):
    env = gymnasium.make(TRACKING, scenario=site, frames=2)
    best_db = []
    for seed in range(15):
        env.reset(seed=seed)
        env.step(0)
        best_db.append(env.step(0)[-1]["best_snr_db"])
    assert -10 < np.median(best_db) < 10


def test_made_up_sweeps_repeat_and_have_the_published_traits(maker):
    columns = maker["made_up"]("train", 0)
    np.testing.assert_equal(columns, maker["made_up"]("train", 0))
    power = columns["power"]
    assert power.shape[1] == 64
    assert 4 < np.median(10 * np.log10(power.max(axis=1) / power.min(axis=1))) < 9.5
    steps_s = np.diff(columns["time_s"])[np.diff(columns["route"]) == 0]
    assert np.median(steps_s) == pytest.approx(0.1, abs=0.02)
    # This site's fixes are good, so the best beam follows their bearing.
    bearing_rad = np.arctan2(columns["rx_y"], columns["rx_x"])
    placed = np.isfinite(bearing_rad)
    assert 0.8 < placed.mean() < 1
    assert np.corrcoef(bearing_rad[placed], power.argmax(axis=1)[placed])[0, 1] > 0.85


def test_the_turned_street_has_only_training_paths_and_its_line_of_sight_meets_the_receiver(maker):
    street = load_channels("street-routes").to_arrays(routes=True)
    turned = maker["turned_street"]()
    training_s = street["delay_s"][street["split"] == "train"]
    np.testing.assert_equal(np.unique(turned["delay_s"]), np.unique(training_s))
    offset_m = turned["rx_x"] - turned["tx_x"] + 1j * (turned["rx_y"] - turned["tx_y"])
    apart_rad = np.angle(offset_m * np.exp(-1j * turned["aod_az_rad"]))
    assert np.abs(apart_rad[turned["los"] == 1]).max() < 1e-3


@pytest.mark.parametrize(
    "task",
    [
        {"scenario": "plaza", "snr_offset_db": -10},
        {"scenario": "hall", "snr_offset_db": 40},
        {"scenario": "plaza", "radio": {"bandwidth_hz": 100e3}},
        {"scenario": "hall", "snr_offset_db": 10},
    ],
    ids=["weak", "strong", "wrong position", "10 dB up"],
)
def test_the_agent_keeps_up_with_the_best_script(task):
    result = evaluate([AGENT, SCRIPT], episodes=100, seed=1, **task)
    assert result.difference(AGENT, SCRIPT)[0] > -0.01


def test_the_agent_leads_the_best_script_on_sweeps_that_it_never_saw(maker):
    site = load_sweeps(maker["made_up"]("held-out", 1))
    result = evaluate([AGENT, SCRIPT], sweeps=site)
    assert result.policies[AGENT]["score"] > 0.9
    assert result.difference(AGENT, SCRIPT)[1][0] > 0
