"""Whatever the damage, a reader gives usable links or raises our own error."""

import gzip
import json
import random
import shutil

import numpy as np
import pytest
import scipy.io

from channels.sites import (
    SAMPLES,
    columns_of,
    deepmimo_matrices,
    qd_records,
    random_site,
    table_text,
    write_qd,
    write_qd_text,
)
from mmw_gym import InputError, Radio
from mmw_gym.data.rays._load import load_channels
from mmw_gym.scenarios._projection import link_table, route_table

pytestmark = pytest.mark.filterwarnings("error", "ignore::UserWarning")
SITE = random_site(6, links=3, light_m_s=3e8)
PIECES = [
    *(bytes([byte]) for byte in b'",;\t\n\r\0\xff-[]{}#.e9'),
    b"e308",
    b"e-320",
    b"nan",
    b"inf",
]
VALUES = [None, True, "x", -1, 1e308, 10**400, float("nan"), [], [[]], [[[1]]], {}, {"a": 1}]
TRIES = 120


def damaged(content, draw):
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(content) + 1)
        end = draw.choice([at, at, at + 1, at + 1, at + draw.randrange(60), len(content)])
        content = content[:at] + draw.choice([b"", draw.randbytes(1), *PIECES]) + content[end:]
    return content


def with_a_wrong_value(value, draw):
    if not isinstance(value, dict | list) or not value or draw.random() < 0.15:
        return draw.choice(VALUES)
    key, value = (
        draw.choice(list(value if isinstance(value, dict) else range(len(value)))),
        value.copy(),
    )
    value[key] = with_a_wrong_value(value[key], draw)
    return value


def damaged_json(content, draw):
    try:
        records = [json.loads(line) for line in content.splitlines()]
    except ValueError:
        records = [json.loads(content)]
    at = draw.randrange(len(records))
    records[at] = with_a_wrong_value(records[at], draw)
    return "\n".join(map(json.dumps, records)).encode()


def count_refusals(source, files, damage):
    refusals = 0
    for seed in range(TRIES):
        draw = random.Random(seed)
        file = draw.choice(sorted(files))
        whole = file.read_bytes()
        file.write_bytes(damage(whole, draw))
        try:
            channels = load_channels(source)
            build = route_table if "routes" in channels.describe() else link_table
            table = build(channels, Radio(), None)
        except InputError:
            refusals += 1
        else:
            assert all(np.isfinite(table.paths[name]).all() for name in table.paths.dtype.names)
            assert (table.links["best_snr"] > 0).all()
        file.write_bytes(whole)
    return refusals


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode(), mtime=0),
    ],
)
def test_a_damaged_table_raises_only_our_error(tmp_path, encode):
    (file := tmp_path / "links.csv").write_bytes(encode(table_text(SITE)))
    assert count_refusals(file, [file], damaged)


@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "a.npz"])
def test_a_damaged_table_of_routes_raises_only_our_error(tmp_path, name):
    rows = [row | {"route": "a", "time_s": int(row["link"][1:]), "split": "val"} for row in SITE]
    load_channels(columns_of(rows)).save(tmp_path / name)
    assert count_refusals(tmp_path / name, [tmp_path / name], damaged)


def test_damaged_qd_text_raises_only_our_error(tmp_path):
    settings = {"numberOfTimeDivisions": 3, "totalTimeDuration": 1, "enablePhaseOutput": 0}
    write_qd_text(tmp_path, qd_records(SITE), **settings)
    assert count_refusals(tmp_path, list(tmp_path.rglob("*.txt")), damaged)


@pytest.mark.parametrize("damage", [damaged, damaged_json])
def test_a_damaged_qd_scenario_raises_only_our_error(tmp_path, damage):
    write_qd(tmp_path, qd_records(SITE), SITE)
    assert count_refusals(tmp_path, list(tmp_path.rglob("*.json")), damage)


@pytest.mark.parametrize(("damage", "names"), [(damaged, "*"), (damaged_json, "*.json")])
def test_a_damaged_deepmimo_scenario_raises_only_our_error(tmp_path, damage, names):
    folder = tmp_path / "site"
    shutil.copytree(SAMPLES / "deepmimo", folder, ignore=shutil.ignore_patterns("*_tx001_*"))
    assert count_refusals(folder, list(folder.glob(names)), damage)


def test_a_damaged_mat_file_raises_only_our_error(tmp_path):
    folder = tmp_path / "site"
    shutil.copytree(SAMPLES / "deepmimo", folder, ignore=shutil.ignore_patterns("*.npz"))
    for key, matrix in deepmimo_matrices(SITE).items():
        scipy.io.savemat(folder / f"{key}_t000_tx000_r001.mat", {key: matrix})
    assert count_refusals(folder, list(folder.glob("*.mat")), damaged)
