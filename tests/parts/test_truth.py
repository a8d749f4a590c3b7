import csv
import gc
import math
import types

import gymnasium
import numpy as np
import pytest

import plain_model
from episodes import EXACT, MULTI, TRACKING_EXACT, exact_env
from mmw_gym import Beam, Commit, InputError, Probe, Radio, Truth, evaluate, play


def test_the_truth_is_the_geometry_that_was_asked_for():
    env, rx, scatterers = exact_env(), (6, 2), [(3, -4)]
    env.reset(seed=0, options={"rx": rx, "orientation": 0.3, "scatterers": scatterers})
    truth, expected = env.truth, plain_model.geometry(rx, 0.3, scatterers)
    assert (tuple(truth.position_m), truth.orientation_rad, truth.link) == (rx, 0.3, None)
    paths = truth.paths
    found = np.column_stack(
        [paths.delay_s * plain_model.C, np.sin(paths.aod_rad), np.sin(paths.aoa_rad)]
    )
    np.testing.assert_allclose(found, expected)
    np.testing.assert_allclose(paths.gain, plain_model.gains(Radio(), rx, scatterers), rtol=1e-9)
    env.reset()
    assert tuple(truth.position_m) == rx and len(truth.paths) == 2  # it is a copy


@pytest.mark.parametrize(
    ("policy", "keywords"),
    [
        ("belief-greedy", {}),
        ("random", {"codebook": "two-bit"}),
        ("ppo", {"scenario": "street-canyon"}),
        ("sac", {"receiver": "rsrp"}),
        ("belief-track", {"scenario": "street-routes"}),
        ("ppo-track", {"scenario": "hall", "frames": 10}),
    ],
)
def test_play_gives_the_row_of_evaluate(policy, keywords):
    count = None if keywords.get("scenario") == "street-canyon" else 8
    rows = evaluate(policy, seed=4, episodes=count, **keywords).episodes[policy]
    for number in 0, 7:
        episode = play(policy, seed=4, episode=number, **keywords)
        link = episode.outcome.pop("link")
        assert link == (number if "street" in keywords.get("scenario", "") else None)
        assert episode.outcome == {key: rows[key][number] for key in episode.outcome}
        assert math.fsum(step.reward for step in episode.steps) == pytest.approx(
            rows["score"][number]
        )
        assert episode.steps[0].truth.position_m.tolist() == list(rows[["x_m", "y_m"]][number])


def test_each_step_has_the_report_that_its_action_answered():
    *probes, last = steps = play("cbs", receiver="ideal").steps
    assert steps[0].report.beams == () and isinstance(last.action, Commit)
    for step, following in zip(probes, steps[1:], strict=True):
        assert following.report.beams == step.action.beams
        assert following.report.rsps == pytest.approx(list(map(step.truth.snr, step.action.beams)))
    with pytest.raises(InputError, match="takes one policy"):
        play(["cbs", "sweep"])


def test_the_csv_says_where_each_episode_was(tmp_path):
    evaluate("cbs", scenario="street-canyon", episodes=5).save(tmp_path / "rows.csv")
    env = gymnasium.make(MULTI, scenario="street-canyon", split="test").unwrapped
    with (tmp_path / "rows.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert len({row["link_label"] for row in rows}) == len({row["link"] for row in rows}) > 1
    for row in rows:
        env.reset(options={"link": int(row["link"])})
        assert env.truth.position_m.tolist() == [float(row["x_m"]), float(row["y_m"])]
        assert float(row["distance_m"]) == pytest.approx(math.hypot(*env.truth.position_m))


def reachable(*roots):
    seen, waiting = {}, list(roots)
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, type | types.ModuleType):
            seen[id(item)] = item
            waiting += [*gc.get_referents(item), getattr(item, "base", None)]
    return list(seen.values())


@pytest.mark.parametrize("env_id", [EXACT, TRACKING_EXACT])
def test_no_report_context_or_observation_leads_to_the_truth(env_id):
    env = gymnasium.make(env_id, codebook=np.eye(64)[:4] + 1).unwrapped
    env.reset(seed=0)
    observation = env.step(Probe([Beam(4, 0.1), env.context.beams[0]]))[0]
    engine = env._engine
    hidden = [*engine.links, *engine.probes, *engine.reports, engine.plans, engine.frames]

    def leaks(*roots):
        return [
            item
            for item in reachable(*roots)
            if isinstance(item, Truth | type(engine))
            or (isinstance(item, np.ndarray) and any(np.shares_memory(item, own) for own in hidden))
            or (isinstance(item, int) and item == engine.links.summary["episode_key"][0].item())
        ]

    assert leaks(env.report, env.context, observation) == []
    assert leaks([engine.links.summary[:1]])  # the search can find one


def test_many_beams_at_once_have_the_snrs_of_the_channel_matrix():
    env = exact_env(scenario="los")
    env.reset(seed=3)
    beams = [Beam(8, -0.3), Beam(64, 0.2, "two-bit"), Beam.from_weights(np.arange(64) % 3)]
    weights = np.array([beam.weights(Radio()) for beam in beams])
    expected = (np.abs(env.truth.channel_matrix() @ weights.T) ** 2).sum(axis=0)
    np.testing.assert_allclose(env.truth.snr(iter(beams)), expected, rtol=1e-9)
    assert env.truth.snr(beams).tolist() == [env.truth.snr(beam) for beam in beams]
    assert type(env.truth.snr(beams[0])) is float
    with pytest.raises(InputError, match="at least one Beam"):
        env.truth.snr([])
