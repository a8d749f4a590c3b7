import numpy as np
import pytest

from mmw_baselines import TopK
from mmw_gym import (
    Beam,
    Commit,
    InputError,
    Probe,
    evaluate,
    load_channels,
    load_sweeps,
    play,
    predict,
    simulate_sweeps,
)
from prediction.spies import Spy, passes

SMALL = {"radio": {"tx_antennas": 16}, "snr_offset_db": 20}


class Keeper:
    fits_simulated = True

    def fit(self, sweeps):
        self.sweeps = sweeps

    def reset(self, context):
        pass

    def act(self, report):
        return Commit(Beam(2, 0.0))


def test_it_measures_then_probes_the_first_k_then_commits_the_strongest():
    spy = Spy(16)
    episode = play(TopK(spy, "::4", 3), scenario="los", receiver="ideal", **SMALL)
    beams = [Beam(16, (2 * k + 1) / 16 - 1) for k in range(16)]
    first = [beams[beam] for beam in np.argsort(-spy.answer[0])[:3]]
    truth = episode.steps[0].truth
    expected = [Probe(beams[::4]), Probe(first), Commit(max(first, key=truth.snr))]
    assert [step.action for step in episode.steps] == expected
    np.testing.assert_allclose(spy.asked[0], 10 * np.log10(truth.snr(beams[::4])))
    assert episode.outcome["transactions"] == (4 + 2) + (3 + 2) + 1


def test_it_learns_from_reports_as_the_tasks_receiver_gives_them():
    spy = Spy(16)
    play(TopK(spy, "::2"), scenario="plaza", frames=2, reported_beams=3, **SMALL)
    assert np.allclose(spy.X, spy.X.round()) and (spy.X.min() < spy.X).sum(axis=1).max() == 3


@pytest.mark.filterwarnings("ignore:arrays")
@pytest.mark.parametrize("hidden", [False, True])
def test_beams_that_run_clockwise_are_numbered_as_predict_numbers_them(hidden):
    site = passes(24)
    site = load_sweeps(site | {"power_db": site["power_db"][:, ::-1]}, median_snr_db=30)
    assert site.describe()["orientation"]["reverse_beams"]
    policy = TopK("knn", [0, 3, 6, 10], 1)
    closed = evaluate(policy, sweeps=site, hide_position=hidden).policies["TopK"]
    opened = predict("knn", sweeps=site, measured=[0, 3, 6, 10]).predictors["knn"]
    assert 0.6 < closed["top1"] <= opened["top_k"][0]
    assert closed["transactions"] == 4 + 2 + 1


@pytest.mark.parametrize("task", [{"scenario": "plaza", **SMALL}, {"scenario": "atrium"}])
def test_a_learner_beats_a_fixed_order_in_the_loop(task):
    policies = {name: TopK(name) for name in ("prior", "knn")}
    result = evaluate(policies, episodes=8, frames=20, **task)
    assert result.difference("knn", "prior")[1][0] > 0


def test_in_beam_pairs_a_probe_serves_the_frame_in_which_its_report_arrives():
    steps = play(TopK("knn", history=1), scenario="atrium", frames=30, report_delay=3).steps
    for earlier, step in zip(steps, steps[3:], strict=False):
        sent = [earlier.action.tx, *earlier.action.probes]
        assert step.action.tx == sent[np.argmax([step.report.data_db, *step.report.probe_db])]
    assert len({step.action.tx for step in steps}) > 1


def test_a_sampled_task_fits_to_episodes_that_no_evaluation_plays():
    keeper = Keeper()
    played = evaluate(keeper, scenario="los", episodes=50, **SMALL).episodes["Keeper"]
    assert len(keeper.sweeps) == 20_000
    assert not np.isin(played["x_m"], keeper.sweeps.position_m).any()
    test = simulate_sweeps(scenario="los", episodes=50, test_share=1, **SMALL)
    assert (played["x_m"] == test.position_m[:, 0]).all()


def test_a_traced_task_fits_to_its_training_part_alone():
    keeper = Keeper()
    evaluate(keeper, scenario="street-routes", episodes=1)
    assert keeper.sweeps.route_labels == tuple(load_channels("street-routes").route_labels("train"))
    with pytest.warns(UserWarning, match="was fitted on"):
        evaluate(keeper, scenario="street-canyon", split="all", episodes=1)
    with pytest.raises(InputError, match="needs training episodes"):
        evaluate(keeper, scenario="office-routes", episodes=1)


def test_only_a_script_that_asks_is_fitted_and_a_hidden_position_stays_hidden():
    keeper = Keeper()
    keeper.fits_simulated = False
    evaluate(keeper, scenario="los", episodes=1)
    assert not hasattr(keeper, "sweeps")
    evaluate(keeper, sweeps=passes(), hide_position=True)
    assert np.isnan(keeper.sweeps.position_m).all() and "rx_x" not in keeper.sweeps.to_arrays()


@pytest.mark.parametrize(
    ("settings", "task", "message"),
    [
        ({"k": 0}, {}, "k=0"),
        ({"k": 13}, {"sweeps": passes()}, "only 12 candidates"),
        ({"measured": [12]}, {"sweeps": passes()}, "beam 12, which does not exist"),
        ({}, {"sweeps": passes(), "frame": 10}, "needs 11 transactions"),
        ({"measured": "::8"}, {"scenario": "atrium"}, "measures broadcast beams"),
    ],
)
def test_bad_input_is_named(settings, task, message):
    with pytest.raises(InputError, match=message):
        evaluate(TopK("prior", **settings), episodes=1, **task)
