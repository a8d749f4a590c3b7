"""Codebooks as people save them: their containers, their layouts, and the doubts about each."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from mmw_gym import Beam, Codebook, InputError, Radio, TwoBitCodebook
from mmw_gym.data import _weight_files


@pytest.fixture(autouse=True)
def _no_unexpected_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield


def steered(antennas, directions):
    return np.exp(1j * np.pi * np.outer(directions, np.arange(antennas)))


def codes(weights, bits):
    return np.round(np.angle(weights) / (2 * np.pi) * 2**bits) % 2**bits


WEIGHTS = steered(16, np.sin(np.linspace(-1, 1.1, 16)))
LAYOUTS = {
    "radians": np.angle,
    "degrees": lambda weights: np.angle(weights, deg=True) % 360,
    "2-bit": lambda weights: codes(weights, 2),
    "5-bit": lambda weights: codes(weights, 5) + 1,
    "re-im": lambda weights: np.stack([weights.real, weights.imag], 2).reshape(len(weights), -1),
    "re-then-im": lambda weights: np.hstack([weights.real, weights.imag]),
}


def likeness(codebook, weights):
    """Of the least alike pair of beams, whatever their common phase."""
    return np.abs((codebook.weights * weights.conj()).sum(axis=1)).min() / weights.shape[1] ** 0.5


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=8, deadline=None, derandomize=True)
@given(antennas=st.sampled_from([16, 24, 64]), beams=st.integers(8, 70), width=st.floats(0.6, 1.3))
def test_another_layout_is_named_and_its_setting_gives_the_beams(layout, antennas, beams, width):
    weights = steered(antennas, np.sin(np.linspace(-width, width + 0.07, beams)))
    with pytest.warns(UserWarning, match=f"--codebook-layout {layout}\\)"):
        Codebook(LAYOUTS[layout](weights) + 1e-9 * ("bit" not in layout) + (layout == "2-bit"))
    least = {"2-bit": np.cos(np.pi / 4), "5-bit": np.cos(np.pi / 32)}.get(layout, 1 - 1e-9)
    assert likeness(Codebook(LAYOUTS[layout](weights), layout=layout), weights) >= least


@pytest.mark.parametrize("weights", [WEIGHTS, steered(16, np.linspace(-0.7, 0.7, 16))])
def test_a_square_codebook_by_column_is_pointed_out(weights):
    with pytest.warns(UserWarning, match="--codebook-beam-axis 1"):
        Codebook(weights.T)
    assert likeness(Codebook(weights.T, beam_axis=1), weights) == pytest.approx(1)
    assert likeness(Codebook(weights), weights) == pytest.approx(1)


def test_phases_with_a_beam_at_broadside_are_refused_with_their_layout():
    phases = np.angle(steered(16, np.linspace(-0.8, 0.8, 9)))
    with pytest.raises(InputError, match=r"all zero.*--codebook-layout radians"):
        Codebook(phases)


def test_rows_that_make_no_beams_are_pointed_out_until_they_are_confirmed():
    weights = np.exp(2j * np.pi * np.random.default_rng(0).random((20, 32)))
    with pytest.warns(UserWarning, match="do not make beams.*--codebook-layout complex"):
        Codebook(weights)
    assert likeness(Codebook(weights, layout="complex"), weights) == pytest.approx(1)


@pytest.mark.parametrize(("rows", "columns"), [(8, 8), (2, 8), (4, 16)])
def test_a_flattened_planar_codebook_points_to_beam_pairs(rows, columns):
    weights = np.kron(*(steered(n, 2 * np.arange(n) / n - 1) for n in (rows, columns)))
    with pytest.warns(UserWarning, match=f"{rows} x {columns} antennas.*--pairs.*--base-station"):
        Codebook(weights)


@pytest.mark.parametrize("antennas", [2, 4, 8, 12, 16, 64, 128])
def test_our_own_codebooks_and_tapered_or_wide_beams_raise_no_doubt(antennas):
    radio = Radio(tx_antennas=antennas)
    sizes = [2**power for power in range(1, antennas.bit_length())]
    two_bit = [TwoBitCodebook(radio).level(n) for n in sizes]
    ideal = [[Beam(n, (2 * k + 1) / n - 1) for k in range(n)] for n in sizes]
    for levels in (two_bit, ideal):
        for beams in (*levels, [beam for level in levels for beam in level]):
            weights = np.array([beam.weights(radio) for beam in beams])
            np.testing.assert_allclose(Codebook(weights).weights, weights, atol=1e-12)
    narrow = steered(antennas, np.linspace(-0.8, 0.8, 7))
    chirp = np.exp(0.25j * np.pi * (np.arange(antennas) - antennas / 2) ** 2 / antennas)
    assert len(Codebook(narrow * np.hamming(antennas))) == len(Codebook(narrow * chirp)) == 7


@pytest.mark.parametrize("packed", [False, True])
def test_a_mat_file_gives_its_only_matrix_or_the_one_that_is_named(tmp_path, packed):
    path = tmp_path / "beams.mat"
    others = {"angles": np.arange(16.0), "note": "text", "setup": {"antennas": 16}}
    scipy.io.savemat(path, {"W": WEIGHTS} | others, do_compression=packed)
    assert likeness(Codebook(path), WEIGHTS) == pytest.approx(1)
    scipy.io.savemat(path, {"W": WEIGHTS, "F": WEIGHTS[:9].T} | others, do_compression=packed)
    assert likeness(Codebook(path, variable="F", beam_axis=1), WEIGHTS[:9]) == pytest.approx(1)
    with pytest.raises(InputError, match=r"--codebook-variable.*W, F"):
        Codebook(path)
    with pytest.raises(InputError, match="setup is a struct"):
        Codebook(path, variable="setup")


def test_pairs_may_have_an_axis_of_their_own(tmp_path):
    np.savez(tmp_path / "beams.npz", pairs=np.stack([WEIGHTS.real, WEIGHTS.imag], 2))
    assert likeness(Codebook(tmp_path / "beams.npz", layout="re-im"), WEIGHTS) == pytest.approx(1)
    with pytest.raises(InputError, match="--codebook-layout re-im"):
        Codebook(tmp_path / "beams.npz")


def test_a_packed_variable_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    path = tmp_path / "beams.mat"
    noise = np.random.default_rng(0).random((100, 100))
    scipy.io.savemat(path, {"W": noise}, do_compression=True)
    path.write_bytes(path.read_bytes()[:-30_000])  # so that unpacking it would fail
    monkeypatch.setattr(_weight_files, "_MOST_NUMBERS", 9999)
    with pytest.raises(InputError, match="more than 9,999 numbers"):
        Codebook(path)


@pytest.mark.parametrize(
    ("numbers", "given", "message"),
    [
        (WEIGHTS, {"layout": "radians"}, "holds complex numbers"),
        (codes(WEIGHTS, 3), {"layout": "2-bit"}, "not 4 successive whole"),
        (np.ones((4, 7)), {"layout": "re-im"}, "make no pairs"),
        (WEIGHTS, {"layout": "polar"}, "Choose from: complex"),
        (WEIGHTS, {"beam_axis": 2}, "must be 0 or 1"),
        (WEIGHTS, {"variable": "W"}, "applies only to a .mat"),
    ],
)
def test_a_setting_that_does_not_fit_is_refused(numbers, given, message):
    with pytest.raises(InputError, match=message):
        Codebook(numbers, **given)


@pytest.mark.parametrize(
    "text", ["{},{}".format, lambda row, line: f"{row + 1},{line}"], ids=["from 0", "from 1"]
)
def test_a_column_that_numbers_the_beams_is_no_antenna(tmp_path, text):
    lines = [text(row, ",".join(map(str, beam))) for row, beam in enumerate(WEIGHTS)]
    (tmp_path / "beams.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match="numbers its rows"):
        Codebook(tmp_path / "beams.csv")


def test_the_flags_give_the_score_of_the_complex_rows(mmw_gym_command):
    warnings.simplefilter("always")
    np.save("right.npy", WEIGHTS)
    scipy.io.savemat("phases.mat", {"P": np.angle(WEIGHTS).T, "other": np.eye(3)})
    np.savetxt(Path("phases.csv"), np.angle(WEIGHTS), delimiter=",")
    line = "evaluate sweep --radio tx_antennas=16 --episodes 5 --json --codebook"
    flags = "--codebook-variable P --codebook-layout radians --codebook-beam-axis 1"
    right, read = (
        mmw_gym_command(f"{line} right.npy"),
        mmw_gym_command(f"{line} phases.mat {flags}"),
    )
    score = right.json["policies"]["sweep"]["score"]
    assert read.json["policies"]["sweep"]["score"] == pytest.approx(score)
    assert "Warning" not in read.err
    assert re.search("Warning: .*-layout radians", mmw_gym_command(f"{line} phases.csv").err)
    assert "only with --codebook FILE" in mmw_gym_command(f"{line} two-bit {flags}").err


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "####", "(0.5)"])
def test_a_spreadsheet_s_error_is_no_comment_and_its_negative_no_positive(tmp_path, cell):
    (tmp_path / "beams.csv").write_text(f"# two beams\n{cell},1\n1,-1\n")
    with pytest.raises(InputError, match="line 2"):
        Codebook(tmp_path / "beams.csv")
