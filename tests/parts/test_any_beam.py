import math
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmw_gym
import plain_model
from episodes import MULTI, exact_env, radios, random_beams, random_place, seeds
from mmw_gym import Beam, Codebook, Commit, InputError, Probe, Radio, TwoBitCodebook, evaluate

RADIO = Radio()
RECEIVERS = ["ideal", "bound", "coherent", "rsrp", "waveform"]


def random_weights(rng, radio, count):
    return rng.normal(size=(count, radio.tx_antennas, 2)).view(complex)[..., 0]


def steered(*levels):
    beams = [Beam(n, (2 * k + 1) / n - 1) for n in levels for k in range(n)]
    return np.array([beam.weights(RADIO) for beam in beams])


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_the_two_bit_beams_given_as_weights_give_the_built_in_outcomes(receiver):
    rows = [7j * beam.weights(RADIO) / 1j for beam in TwoBitCodebook(RADIO).level(64)]
    episodes = 2 if receiver == "waveform" else 200
    ours, built_in = (
        evaluate("sweep", codebook=codebook, receiver=receiver, episodes=episodes).episodes["sweep"]
        for codebook in (Codebook(rows), "two-bit")
    )
    for key in (
        "score",
        "transactions",
        "snr_db",
        "best_snr_db",
        "peb_m",
        "reb_rad",
        "position_error_m",
    ):
        np.testing.assert_allclose(ours[key], built_in[key], rtol=1e-9, atol=1e-9, err_msg=key)


@given(radios, seeds)
def test_the_snr_of_any_weights_is_that_of_the_channel_matrix(radio, seed):
    rng, env = np.random.default_rng(seed), exact_env(scenario="los", radio=radio, receiver="ideal")
    env.reset(seed=seed)
    truth, rows = env.truth, random_weights(rng, radio, 3)
    expected = [np.linalg.norm(truth.channel_matrix() @ f) ** 2 / np.vdot(f, f).real for f in rows]
    beams = [Beam.from_weights(row) for row in rows]
    assert truth.channel_matrix().shape == (radio.rx_antennas, radio.tx_antennas)
    assert [truth.snr(beam) for beam in beams] == pytest.approx(expected, rel=1e-9)
    env.step(Probe(beams[:1]))
    assert env.step(Probe(beams[1:]))[0]["rsps"][:2] == pytest.approx(expected[1:], rel=1e-9)
    np.testing.assert_array_equal(env.report.beams[1].weights(radio), beams[2].weights(radio))
    assert env.step(Commit(beams[0]))[4]["snr_db"] == pytest.approx(10 * math.log10(expected[0]))


@given(radios.filter(lambda radio: radio.tx_antennas > 2), seeds)
def test_the_fisher_information_of_any_weights_is_that_of_finite_differences(radio, seed):
    rng, env = np.random.default_rng(seed), exact_env(scenario="los", radio=radio, receiver="ideal")
    rx, rows = random_place(rng), list(random_weights(rng, radio, 4))
    orientation = math.atan2(-rx[1], -rx[0]) + rng.uniform(-1, 1)
    env.reset(options={"rx": rx, "orientation": orientation})
    full = plain_model.position_fisher(radio, rows, rx, orientation, [])
    expected = full[:3, :3] - full[:3, 3:] @ np.linalg.solve(full[3:, 3:], full[3:, :3])
    beams = [Beam.from_weights(row) for row in rows]
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(
        env.truth.fisher_information(beams) / scale, expected / scale, atol=1e-5
    )
    peb_m = math.sqrt(np.trace(plain_model.inverse(full)[:2, :2]))
    env.step(Probe(beams))
    assert env.step(Commit(beams[0]))[4]["peb_m"] == pytest.approx(peb_m, rel=1e-3)
    bounds = mmw_gym.bounds(rx, beams, orientation_rad=orientation, radio=radio)
    assert bounds.peb_m == pytest.approx(peb_m, rel=1e-3)


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_a_beam_and_its_weights_give_the_same_report(receiver):
    beams, reports = (
        random_beams(np.random.default_rng(1), RADIO, 5) + mmw_gym.fan(8, 0.3, 3, 0.2),
        [],
    )
    for sent in beams, [Beam.from_weights(beam.weights(RADIO)) for beam in beams]:
        env = exact_env(receiver=receiver)
        env.reset(seed=2, options={"rx": (3, 1)})
        env.step(Probe(sent))
        reports.append(env.report)
    for field in "rsps", "belief", "position_m", "aim":
        np.testing.assert_allclose(*(getattr(r, field) for r in reports), rtol=2e-3, atol=1e-5)


@given(st.integers(2, 64), st.floats(-0.99, 0.99), st.sampled_from([0.5, 0.3]))
def test_a_steered_beams_weights_have_its_size_and_direction(antennas, direction, spacing):
    radio = Radio(spacing_wavelengths=spacing)
    beam = Beam.from_weights(Beam(antennas, direction).weights(radio), radio)
    assert (beam.antennas, beam.direction) == (antennas, pytest.approx(direction, abs=1e-9))


def test_other_beams_snap_to_the_nearest_row_of_the_nearest_size():
    env = exact_env(codebook=steered(4, 64), receiver="ideal")
    env.reset(seed=0)
    rows, truth = env.context.beams, env.truth
    env.step(Probe([Beam(8, 0.3), Beam(2, 0.4), Beam(32, 0.3), rows[9]]))
    *snapped, as_it_is = env.report.beams
    assert [beam.antennas for beam in snapped] == [8, 2, 32]
    assert [beam.direction for beam in snapped] == pytest.approx([0.25, 0.25, 19 / 64])
    assert as_it_is == rows[9]
    sent = [Beam(4, 0.25), Beam(4, 0.25), Beam(64, 19 / 64), Beam(64, 11 / 64 - 1)]
    assert env.report.rsps == pytest.approx([truth.snr(beam) for beam in sent])
    assert env.report.transactions == 6  # the duplicate is charged


def test_a_row_is_sent_as_it_is_though_another_has_its_size_and_direction():
    rows = [np.hanning(64), np.hanning(64) + 0.01]
    env = exact_env(codebook=rows, receiver="ideal")
    env.reset(seed=0)
    beams = [Beam.from_weights(3.3 * row) for row in rows]
    env.step(Probe(beams))
    assert env.report.rsps == pytest.approx([env.truth.snr(beam) for beam in beams], rel=1e-9)


@pytest.mark.parametrize("antennas", [2, 4, 16, 64])
def test_beams_midway_between_rows_reach_every_row_once(antennas):
    env = exact_env(codebook=Codebook(steered(antennas)))
    env.reset(seed=0)
    env.step(Probe([Beam(antennas, 2 * k / antennas - 1) for k in range(antennas)]))
    expected = (2 * np.arange(antennas) + 1) / antennas - 1
    assert [beam.direction for beam in env.report.beams] == pytest.approx(expected, abs=1e-6)


def test_every_script_and_an_agent_align_a_users_codebook():
    names = [
        "sweep",
        "cbs",
        "d-jpbs",
        "c-jpbs",
        "d-jpbs-opt",
        "c-jpbs-opt",
        "jpbs-tuned",
        "hiepm",
        "belief-greedy",
        "ppo",
    ]
    codebook = Codebook(steered(2, 4, 8, 16, 32, 64))
    near = {"scenario": "los", "distance_m": (1, 2), "episodes": 100}
    own, built_in = (evaluate([*names, "oracle"], codebook=c, **near) for c in (codebook, None))
    # Rows 2/64 apart lose 1.2 dB on average, which is 0.07 of the score at this SNR.
    assert own.policies["oracle"]["snr_loss_db"] == pytest.approx(1.2, abs=0.3)
    for name in names[1:]:  # `sweep` has twice the beams to probe here
        assert own.policies[name]["codebook"] == "custom"
        allowed = 0.15 if name == "hiepm" else 0.1  # its quarters of a narrow node are one row
        assert own.policies[name]["score"] > built_in.policies[name]["score"] - allowed, name


def test_random_fans_on_the_two_bit_codebook_are_runs_of_neighbours():
    steps = [
        step
        for n in range(20)
        for step in mmw_gym.play("random", codebook="two-bit", episode=n).steps
    ]
    fans = [step.report.beams for step in steps if len(step.report.beams) > 1]
    assert len(fans) > 20
    for fan in fans:
        apart = np.diff([beam.direction for beam in fan]) % 2
        assert apart == pytest.approx(2 / fan[0].antennas)


WRITERS = {
    "numpy.npy": np.save,
    "numpy.csv": lambda name, rows: np.savetxt(name, rows, delimiter=","),
    "spaces.txt": np.savetxt,
    "matlab.csv": lambda name, rows: Path(name).write_text(
        "\n".join(",".join(f"{w.real:.12g}{w.imag:+.12g}i" for w in row) for row in rows)
    ),
    "excel.csv": lambda name, rows: Path(name).write_text(
        "\r\n".join(";".join(f"{w:.12f}".replace(".", ",") for w in row) for row in rows), "utf-16"
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_codebook_file_gives_its_weights(name, mmw_gym_command):
    WRITERS[name](name, rows := steered(8))
    np.testing.assert_allclose(Codebook(name).weights, rows, atol=1e-11)
    result = mmw_gym_command(f"evaluate sweep --codebook {name} --episodes 2 --json").json
    assert result["policies"]["sweep"]["transactions"] == 11
    assert result["settings"]["codebook"]["source"] == name


def test_render_draws_a_users_codebook(tmp_path):
    scores = mmw_gym.render("sweep", tmp_path / "a.gif", codebook=steered(8))
    assert scores["sweep"] == mmw_gym.play("sweep", codebook=steered(8)).outcome["score"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (np.ones((3, 32)), "codebook has rows of 32 weights, and the array has 64"),
        (np.ones((64, 3)), "Transpose it"),
        (np.ones(64), r"codebook has the shape \(64,\)"),
        ([np.ones(64), np.ones(63)], "rows of the same length"),
        ([np.ones(64), np.full(64, np.nan)], "codebook: the weights of row 1 hold NaN"),
        ([np.ones(64), np.zeros(64)], "codebook: the weights of row 1 are all zero"),
        ("absent.npy", "Cannot read the codebook absent.npy"),
    ],
)
def test_a_bad_codebook_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(MULTI, codebook=rows)


def test_bad_weights_are_refused():
    for weights, message in (
        ([0, 0], "all zero"),
        ([1, np.nan], "NaN"),
        ([[1, 1]], "shape"),
        ("ab", "numbers"),
    ):
        with pytest.raises(InputError, match=message):
            Beam.from_weights(weights)
    env = exact_env()
    env.reset(seed=0)
    with pytest.raises(InputError, match="A beam of 8 weights"):
        env.step(Probe([Beam.from_weights(np.ones(8))]))


def test_a_npy_file_is_never_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    np.save(tmp_path / "objects.npy", np.array([Trap()]), allow_pickle=True)
    with pytest.raises(InputError, match="pickled objects are never loaded"):
        Codebook(tmp_path / "objects.npy")
    assert not (tmp_path / "ran").exists()
