"""Sionna RT, DeepMIMO and plain arrays. scripts/check_tracers.py made the samples."""

import shutil
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels.sites import (
    ANGLES,
    SAMPLES,
    WRITERS,
    assert_same_paths,
    columns_of,
    deepmimo_matrices,
    ends_of,
    gain_of,
    padded,
    random_site,
    reflection_of,
    seeded,
    sionna_paths,
    write_deepmimo,
)
from mmw_gym import InputError
from mmw_gym.data.rays._load import load_channels

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SITE = random_site(4)
SEEDS = st.integers(0, 10**6)


@pytest.mark.parametrize("reader", ["sionna", "deepmimo", "table"])
def test_the_real_packages_output_gives_the_links_of_sionnas_cir(reader):
    table = np.genfromtxt(SAMPLES / "sionna-cir.csv", delimiter=",", names=True)
    with np.load(SAMPLES / "sionna-paths.npz") as tensors:
        paths = SimpleNamespace(**tensors)
    sources = {
        "sionna": paths,
        "deepmimo": SAMPLES / "deepmimo",
        "table": SAMPLES / "sionna-cir.csv",
    }
    found = load_channels(sources[reader]).to_arrays()
    assert len(found["link"]) == len(table)
    assert 0 < table["los"].sum() < len(set(table["link"])) == len(set(found["link"]))
    for row in table:
        names = set(table.dtype.names) - {"link", "gain_re", "gain_im"}
        same = [np.isclose(found[name], row[name], rtol=1e-6, atol=1e-12) for name in names]
        (gain,) = gain_of(found)[np.all(same, axis=0)]
        assert gain == pytest.approx(gain_of(row), rel=0.01)  # cir() has single precision


@seeded(10)
@given(SEEDS)
def test_sionna_paths_get_their_propagation_phase_and_lose_their_padding(seed):
    rows = random_site(seed)
    assert_same_paths(load_channels(sionna_paths(rows)), rows, labels=False)


def test_batches_of_sionna_paths_are_joined():
    other = [row | {"link": f"other {row['link']}"} for row in random_site(5)]
    channels = load_channels([sionna_paths(SITE), sionna_paths(other)])
    assert_same_paths(channels, SITE + other, labels=False)


@seeded(25)
@given(
    seed=SEEDS,
    suffix=st.sampled_from(list(WRITERS)),
    phasor=st.sampled_from([gain_of, reflection_of, lambda row: np.conj(gain_of(row))]),
)
def test_the_los_paths_show_a_deepmimo_folders_phase_convention(tmp_path, seed, suffix, phasor):
    rows = random_site(seed)
    folder = write_deepmimo(tmp_path / suffix, deepmimo_matrices(rows, phasor), suffix=suffix)
    assert_same_paths(load_channels(folder), rows, labels=False)


@pytest.mark.parametrize(("tracer", "phasor"), [("Sionna RT", reflection_of), ("InSite", gain_of)])
def test_with_no_los_the_tracers_name_tells_the_phase_convention(tmp_path, tracer, phasor):
    rows = [row for row in SITE if not row["los"]]
    write_deepmimo(tmp_path, deepmimo_matrices(rows, phasor), tracer)
    assert_same_paths(load_channels(tmp_path), rows, labels=False)


def test_a_deepmimo_dataset_and_a_container_of_them_load():
    dataset = deepmimo_matrices(SITE) | {"rt_params": {"frequency": 60e9}}
    assert_same_paths(load_channels(dataset), SITE, labels=False)
    both = load_channels(SimpleNamespace(datasets=[dataset, dataset]))
    assert len(set(both.to_arrays()["link"])) == len(both) == 10


def test_users_with_no_path_are_skipped_and_base_stations_left_out(tmp_path):
    matrices = deepmimo_matrices(SITE)
    write_deepmimo(tmp_path, matrices, pair="t000_tx000_r000")
    matrices["power"][1] = np.nan
    report = load_channels(write_deepmimo(tmp_path, matrices)).describe()
    assert (report["links"], report["skipped_links"]) == (4, 1)


def test_each_scene_of_a_dynamic_scenario_is_read(tmp_path):
    for scene in ("scene_0", "scene_1"):
        write_deepmimo(tmp_path / scene, deepmimo_matrices(SITE))
    assert len(load_channels(write_deepmimo(tmp_path, {}))) == 10


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("a matrix was unpickled",)


def test_a_pickled_matrix_is_never_opened(tmp_path):
    write_deepmimo(tmp_path, deepmimo_matrices(SITE) | {"phase": np.array([Tripwire()])})
    with pytest.raises(InputError, match=r"phase_t000.* pickled objects"):
        load_channels(tmp_path)


def test_a_matrix_beyond_the_limit_is_refused_from_its_header(tmp_path):
    write_deepmimo(tmp_path, deepmimo_matrices(SITE))
    header = {"descr": "<f4", "fortran_order": False, "shape": (10**9, 25)}
    file = tmp_path / "delay_t000_tx000_r001.npz"
    with zipfile.ZipFile(file, "w") as archive, archive.open("delay.npy", "w") as stream:
        np.lib.format.write_array_header_1_0(stream, header)
    with pytest.raises(InputError, match="more than 50,000,000 paths"):
        load_channels(tmp_path)


def test_a_missing_matrix_is_named(tmp_path):
    shutil.copytree(SAMPLES / "deepmimo", tmp_path / "site")
    (tmp_path / "site/aoa_el_t000_tx001_r001.npz").unlink()
    with pytest.raises(InputError, match=r"aoa_el_t000_tx001_r001\.npz is missing"):
        load_channels(tmp_path / "site")


@seeded(10)
@given(SEEDS)
def test_plain_arrays_load_flat_or_as_links_by_paths(seed):
    rows = random_site(seed)
    assert_same_paths(load_channels(columns_of(rows)), rows)
    arrays = {
        name: padded(rows, lambda row, name=name: row[name], np.nan)
        for name in ("delay_s", *ANGLES, "los")
    }
    arrays |= {"gain": padded(rows, gain_of, 0), "tx": ends_of(rows, "tx")[0]}
    assert_same_paths(load_channels(arrays | {"rx": ends_of(rows, "rx")}), rows, labels=False)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (columns_of(SITE) | {"los": [1, 0]}, r"los has the shape \(2,\)"),
        (columns_of(SITE) | {"delay_s": [[1], [1, 2]]}, "Pad short links with NaN"),
        (columns_of(SITE) | {"gain_re": ["a"]}, "gain_re must hold real numbers"),
        (columns_of([SITE[0] | {"delay_s": 90.3}]), "index 0, column delay_s: 90.3 s"),
        ((np.zeros(3), np.zeros(3)), r"not their cir\(\)"),
        ("no-such-file.csv", "no-such-file.csv does not exist"),
        (SAMPLES, "neither a Q-D scenario"),
    ],
)
def test_a_source_that_holds_no_channels_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        load_channels(source)
