import csv
import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import RandomForestClassifier

from mmw_gym import BeamRanker, InputError, Prediction, load_sweeps, predict
from mmw_gym.prediction._network import Network
from prediction.spies import Spy, passes

SAMPLE = Path(__file__).parents[1] / "samples/prediction-1.json"
SITE = passes()
TESTED = SITE["split"] == "test"


@given(st.integers(0, 1000), st.lists(st.integers(0, 11), min_size=1, unique=True))
def test_the_figures_are_numpys_on_the_predictors_own_output(seed, candidates):
    site, spy = passes(6, 5, seed=seed), Spy(len(candidates))
    result = predict(spy, sweeps=site, measured=[7, 2], candidates=candidates).predictors["Spy"]
    power_db = site["power_db"][site["split"] == "test"][:, sorted(candidates)]
    order = np.argsort(-spy.answer, axis=1)
    hits = (order == power_db.argmax(axis=1)[:, None]).cumsum(axis=1)
    gap_db = power_db.max(axis=1) - power_db[np.arange(len(order)), order[:, 0]]
    assert result["top_k"] == pytest.approx(hits.mean(axis=0))
    assert result["rsrp_gap_db"] == pytest.approx(gap_db.mean())
    assert result["within_1db"] == pytest.approx((gap_db <= 1).mean())
    assert result["overhead_reduction"] == 1 - 2 / len(candidates)


def test_a_predictor_learns_from_the_measured_powers_of_training_routes_alone():
    spy = Spy()
    predict(spy, sweeps=SITE, measured="1::5")
    assert (SITE["power_db"][~TESTED, 1::5] == spy.X).all()
    assert (spy.y == SITE["power_db"][~TESTED].argmax(axis=1)).all()
    assert (spy.asked == SITE["power_db"][TESTED, 1::5]).all()


@pytest.mark.filterwarnings("ignore:arrays")
@pytest.mark.parametrize("name", ["prior", "knn", "mlp", Spy])
def test_no_test_route_and_no_unmeasured_power_changes_a_ranking(name):
    def scores(site, asked):
        ranker = BeamRanker(name, "::4", position=True, history=1, ahead=1).fit(load_sweeps(site))
        test = load_sweeps(asked).part("test")
        return ranker._scores(test, np.arange(len(test)))

    def spoilt(rows, beams):
        power_db = SITE["power_db"].copy()
        power_db[np.ix_(rows, beams)] = np.random.default_rng(1).normal(size=(sum(rows), 1))
        return SITE | {"power_db": power_db, "rx_y": np.where(rows, 3.0, SITE["rx_y"])}

    usual = scores(SITE, SITE)
    unmeasured = spoilt(TESTED, np.arange(12) % 4 > 0) | {"rx_y": SITE["rx_y"]}
    assert (scores(spoilt(TESTED, range(7)), unmeasured) == usual).all()
    if name is not Spy:  # which learns nothing
        assert (scores(spoilt(~TESTED, range(7)), SITE) != usual).any()


def test_history_and_horizon_stay_within_a_route():
    spy = Spy()
    result = predict(spy, sweeps=SITE, measured=[3], position=True, history=2, ahead=4)
    power_db = SITE["power_db"][~TESTED].reshape(-1, 20, 12)
    earlier = np.maximum(np.arange(16)[:, None] - [0, 1, 2], 0)
    assert (spy.X[:, :3] == power_db[:, earlier, 3].reshape(-1, 3)).all()
    assert np.hypot(*spy.X[:, 3:].T) == pytest.approx(10)
    assert (spy.y == power_db[:, 4:].argmax(axis=2).ravel()).all()
    best = SITE["power_db"][TESTED].reshape(-1, 20, 12).argmax(axis=2)
    result = predict("prior", sweeps=SITE, ahead=1)
    assert result.predictors["hold"]["top_k"][0] == np.mean(best[:, 1:] == best[:, :-1])


def test_a_horizon_counts_the_sweeps_that_were_skipped():
    site, spy = passes(3, 5), Spy()
    site["power_db"][12] = np.nan
    with pytest.warns(UserWarning, match="skipped"):
        predict(spy, sweeps=site, measured=[0], ahead=1)
    assert spy.asked[:, 0].tolist() == site["power_db"][[10, 13], 0].tolist()


def test_beams_that_heard_nothing_reach_no_model_as_infinities():
    site, spy = passes(), Spy(6)
    site["power_db"][::2, :6] = -np.inf
    site["power_db"][1::4, 1:6] = -np.inf
    result = predict([spy, "knn"], sweeps=site, measured="::3", candidates=":6")
    assert np.isfinite(spy.X).all() and result.settings["test_sweeps"] == 40
    silent = (spy.answer.argmax(axis=1) > 0)[::2].sum()
    assert result.predictors["Spy"]["silent_choices"] == silent > 0
    assert result.predictors["Spy"]["rsrp_gap_db"] == np.inf and "infinite" in repr(result)
    power_db = site["power_db"][TESTED, :6][1::2]
    gap_db = power_db.max(axis=1) - power_db[range(40), spy.answer.argmax(axis=1)]
    others_db = result.predictors["Spy"]["other_choices_gap_db"]
    assert others_db == pytest.approx(gap_db[gap_db < np.inf].mean())


def test_learners_beat_the_prior_even_if_some_beams_were_never_best():
    forest = RandomForestClassifier(10, random_state=0)
    site = passes(24)
    site["power_db"][:, 0] -= 3
    result = predict(["prior", "knn", "mlp", forest], sweeps=site, measured="::3").predictors
    prior, *learners = (figures["top_k"][0] for figures in result.values())
    assert forest.classes_[0] > 0 and prior < 0.2 and min(learners) > 0.75


def test_intervals_count_routes_and_not_sweeps():
    site = passes(30, 4)
    copied = {key: np.repeat(own, 9, axis=0) if np.ndim(own) else own for key, own in site.items()}
    once, often = (predict(Spy, sweeps=own).predictors["Spy"] for own in (site, copied))
    np.testing.assert_allclose(once["top_k_ci95"], often["top_k_ci95"])


def test_the_networks_gradients_are_the_slopes_of_the_cross_entropy():
    random, network = np.random.default_rng(0), Network([3, 5, 4])
    features = random.normal(size=(7, 3)).astype(np.float32)
    labels = random.dirichlet(np.ones(4), 7).astype(np.float32)

    def loss(first, second):
        logits = np.maximum(features @ first[:-1] + first[-1], 0) @ second[:-1] + second[-1]
        return np.mean(np.log(np.exp(logits).sum(axis=1)) - (labels * logits).sum(axis=1))

    for which, gradient in enumerate(network.gradients(features, labels)):
        for index in np.ndindex(gradient.shape):
            moved = [layer.astype(float) for layer in network.layers]
            before = loss(*moved)
            moved[which][index] += 1e-6
            assert gradient[index] == pytest.approx((loss(*moved) - before) / 1e-6, abs=5e-3)


def test_training_gives_the_same_bits_on_every_machine():
    features = (np.arange(600).reshape(200, 3) * 37 % 101 / 50 - 1).astype(np.float32)
    network = Network([3, 40, 40, 3])
    network.train(features, np.eye(3, dtype=np.float32)[features.argmax(axis=1)], 50, 0.01, 0.1)
    assert hashlib.sha256(network.logits(features).tobytes()).hexdigest()[:12] == "1838e1c3d1d5"


class Answering(Spy):
    def __init__(self, answer):
        self.predict_proba = lambda X: answer(len(X))


@pytest.mark.parametrize(
    ("predictor", "settings", "message"),
    [
        ("knn", {"measured": [0, 12]}, "measured names beam 12, which does not exist"),
        ("knn", {"measured": "-1"}, "measured names beam -1"),
        ("knn", {"measured": "0:40:2"}, "measured runs up to 40"),
        ("knn", {"measured": "12:"}, "measured starts at beam 12"),
        ("knn", {"measured": "1,1"}, "beam 1 twice"),
        ("knn", {"measured": "::0"}, "measured='::0' is not allowed"),
        ("knn", {"measured": [0.5]}, "is not allowed"),
        ("knn", {"measured": [True, False]}, "is not allowed"),
        ("knn", {"measured": "none"}, "would see nothing"),
        ("knn", {"candidates": []}, "candidates names no beam"),
        ("knn", {"candidates": "5:5"}, "candidates holds no beam"),
        ("knn", {"ahead": 20}, "ahead=20 is longer than the train routes"),
        ("knn", {"ahead": 10**30}, "is longer than"),
        ("knn", {"ahead": -1}, "ahead=-1"),
        ("knn", {"history": 20}, "history=20 is longer"),
        ("svm", {}, "Unknown predictor 'svm'"),
        ([], {}, "No predictor"),
        (["knn", "knn"], {}, "Two predictors"),
        (dict, {}, "is not a predictor"),
        (Answering(lambda n: np.ones((n, 5))), {}, r"'Answering' returned the shape \(80, 5\)"),
        (Answering(lambda n: np.ones(n)), {}, "returned the shape"),
        (Answering(lambda n: np.full((n, 12), np.nan)), {}, "returned NaN"),
        (Answering(lambda n: None), {}, "returned a NoneType"),
        (Answering(lambda n: 1 / 0), {}, "(?s)'Answering' failed.*ZeroDivisionError"),
    ],
)
def test_bad_input_is_named(predictor, settings, message):
    with pytest.raises(InputError, match=message):
        predict(predictor, sweeps=SITE, **settings)


def test_a_position_alone_predicts_and_a_site_without_one_says_so():
    result = predict("knn", sweeps=SITE, measured="none", position=True)
    assert result.predictors["knn"]["top_k"][0] > 0.85
    with pytest.raises(InputError, match="have no positions"):
        predict("knn", sweeps={key: SITE[key] for key in ("route", "power_db")}, position=True)


def test_the_command_prints_and_saves_what_python_returns(mmw_gym_command):
    load_sweeps(SITE).save("site.csv")
    line = "predict prior sklearn.naive_bayes:GaussianNB --sweeps site.csv --ahead 2"
    outs = "--out a.json --out a.csv --out a.md --out a.svg"
    printed = mmw_gym_command(f"{line} {outs} --json").json
    expected = predict(line.split()[1:3], sweeps="site.csv", ahead=2)
    assert printed == json.loads(Path("a.json").read_text()) == expected.to_dict()
    with Path("a.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["predictor"] == "hold"]
    assert [float(row["top_k"]) for row in rows] == expected.predictors["hold"]["top_k"]
    assert "Top-3" in Path("a.md").read_text() and "<svg" in Path("a.svg").read_text()
    assert "would overwrite" in mmw_gym_command(f"{line} --out site.csv").err
    assert "has no effect" in mmw_gym_command(f"{line} --noise-floor -90").err


def test_a_stored_result_opens_whole(tmp_path):
    stored = Prediction.load(SAMPLE)
    stored.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(SAMPLE.read_text())
    stored.save(tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == SAMPLE.with_suffix(".csv").read_text()
    (tmp_path / "cut.json").write_text('{"format": 1, "settings": {}, "predictors": {}}')
    with pytest.raises(InputError, match="not a whole result"):
        Prediction.load(tmp_path / "cut.json")
