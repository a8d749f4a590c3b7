"""Made-up sites, and writers of each format that share no code with the readers."""

import csv
import io
import json
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import scipy.io
from hypothesis import HealthCheck, settings

from mmw_gym.data.rays._load import load_channels

LIGHT_M_S = 299_792_458.0
SAMPLES = Path(__file__).parents[1] / "samples" / "channels"
POSITIONS = [f"{end}_{axis}" for end in ("tx", "rx") for axis in "xyz"]
ANGLES = ["aod_az_rad", "aod_zen_rad", "aoa_az_rad", "aoa_zen_rad"]


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=[HealthCheck.function_scoped_fixture],
    )


def bearing(vector):
    return np.arctan2(vector[1], vector[0]), np.arccos(vector[2] / np.linalg.norm(vector))


def path_row(label, tx, rx, via=None, *, carrier_hz=60e9, light_m_s=LIGHT_M_S, loss=0.3):
    """The LOS, or a path that a point reflects."""
    tx, rx = np.array(tx, float), np.array(rx, float)
    outward, inward = (rx - tx, tx - rx) if via is None else (via - tx, via - rx)
    length_m = np.linalg.norm(outward) + (via is not None) * np.linalg.norm(inward)
    delay_s = length_m / light_m_s
    gain = np.exp(-2j * np.pi * carrier_hz * delay_s) / (4 * np.pi * carrier_hz * delay_s)
    gain *= 1 if via is None else -loss
    numbers = [*tx, *rx, delay_s, *bearing(outward), *bearing(inward), gain.real, gain.imag]
    names = [*POSITIONS, "delay_s", *ANGLES, "gain_re", "gain_im"]
    values = dict(zip(names, map(float, numbers), strict=True))
    return {"link": label, **values, "los": int(via is None)}


def random_site(seed, links=5, **physics):
    """Rows of links from one transmitter, of which every third is blocked."""
    random, rows = np.random.default_rng(seed), []
    tx = (*random.uniform(-3, 3, 2), 6.0)
    for link in range(links):
        rx = (*random.uniform(-15, 15, 2), 1.5)
        points = [(*random.uniform(-30, 30, 2), 12.0) for _ in range(random.integers(1, 4))]
        for via in [None] * (link % 3 != 2) + list(np.array(points)):
            rows.append(path_row(f"n{link}", tx, rx, via, loss=random.uniform(0.1, 0.9), **physics))
    return rows


def columns_of(rows):
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def by_link(rows):
    links = {}
    for row in rows:
        links.setdefault(row["link"], []).append(row)
    return list(links.values())


def without(rows, *names):
    return [{name: value for name, value in row.items() if name not in names} for row in rows]


def gain_of(row):
    return row["gain_re"] + 1j * row["gain_im"]


def table_text(rows, delimiter=","):
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], delimiter=delimiter, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def load_table(folder, content, **options):
    content = table_text(content) if isinstance(content, list) else content
    file = folder / "links.csv"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_channels(file, **options)


def load_and_listen(source, **options):
    """The channels, and the warnings that loading them gave, which they must also describe."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        channels = load_channels(source, **options)
    heard = [str(warning.message).removeprefix(f"{channels.source}: ") for warning in caught]
    assert heard == channels.describe().get("assumptions", [])
    return channels, heard


def with_gains(rows, change):
    gains = map(change, rows)
    return [
        row | {"gain_re": g.real, "gain_im": g.imag} for row, g in zip(rows, gains, strict=True)
    ]


def assert_same_paths(channels, rows, *, labels=True, tolerance=1e-9):
    found, wanted = channels.to_arrays(), columns_of(rows)
    found, wanted = (
        {name: values[np.argsort(columns["delay_s"])] for name, values in columns.items()}
        for columns in (found, wanted)
    )
    assert len(channels) == len(set(wanted["link"]))
    assert len(set(zip(found["link"], wanted["link"], strict=True))) == len(channels)
    assert not labels or found["link"].tolist() == wanted["link"].tolist()
    assert found["los"].tolist() == wanted["los"].tolist()
    for name in {"delay_s", *POSITIONS} & set(wanted):
        np.testing.assert_allclose(found[name], wanted[name], rtol=tolerance)
    for name in ANGLES:
        np.testing.assert_allclose(np.exp(1j * found[name]), np.exp(1j * wanted[name]), tolerance)
    np.testing.assert_allclose(gain_of(found), gain_of(wanted), rtol=tolerance)


def padded(rows, value_of, fill):
    """An array of links by paths."""
    links = by_link(rows)
    width = 1 + max(map(len, links))
    return np.array([[*map(value_of, link), *[fill] * (width - len(link))] for link in links])


def ends_of(rows, end):
    return np.array([[link[0][f"{end}_{axis}"] for axis in "xyz"] for link in by_link(rows)])


def reflection_of(row, carrier_hz=60e9):
    """The gain without its propagation phase."""
    return gain_of(row) * np.exp(2j * np.pi * carrier_hz * row["delay_s"])


def qd_records(rows, phase_of=lambda row: abs(np.angle(reflection_of(row)))):
    """One record, whose time steps are the links."""
    fields = {
        "Delay": lambda row: row["delay_s"],
        "Gain": lambda row: 20 * np.log10(abs(gain_of(row))),
        "Phase": phase_of,
        "AODEL": lambda row: np.degrees(row["aod_zen_rad"]),
        "AODAZ": lambda row: np.degrees(row["aod_az_rad"]) % 360,
        "AOAEL": lambda row: np.degrees(row["aoa_zen_rad"]),
        "AOAAZ": lambda row: np.degrees(row["aoa_az_rad"]) % 360,
    }
    steps = {key: [list(map(of, link)) for link in by_link(rows)] for key, of in fields.items()}
    return [{"TX": 0, "RX": 1, "PAA_TX": 0, "PAA_RX": 0, **steps}]


def write_qd(folder, records, rows=None):
    """A scenario's folder, with the positions of `rows`. Returns its qdOutput.json."""
    files = {"Ns3/QdFiles/qdOutput.json": records}
    if rows:
        tracks = [ends_of(rows, "tx")[:1], ends_of(rows, "rx")]
        files["Visualizer/NodePositions.json"] = [
            {"Node": node, "Position": track.tolist(), "Rotation": [[0, 0, 0]]}
            for node, track in enumerate(tracks)
        ]
    for name, lines in files.items():
        file = folder / "Output" / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return folder / "Output/Ns3/QdFiles/qdOutput.json"


def write_qd_settings(folder, **settings):
    (folder / "Input").mkdir(exist_ok=True)
    lines = [("ParameterName", "ParameterValue"), *settings.items()]
    (folder / "Input/paraCfgCurrent.txt").write_text("".join(f"{k}\t{v}\n" for k, v in lines))


def write_qd_text(folder, records, **settings):
    """The same records in the text form. Those of one direction take turns in its file."""
    (files := folder / "Output/Ns3/QdFiles").mkdir(parents=True)
    for step in range(len(records[0]["Delay"])):
        for record in records:
            with (files / f"Tx{record['TX']}Rx{record['RX']}.txt").open("a") as file:
                print(rays := len(record["Delay"][step]), file=file)
                for key in ("Delay", "Gain", "Phase", "AODEL", "AODAZ", "AOAEL", "AOAAZ") * (
                    rays > 0
                ):
                    print(*record[key][step], sep=",", file=file)
    write_qd_settings(folder, **settings)
    return files


def deepmimo_matrices(rows, phasor_of=gain_of):
    values = {
        "delay": lambda row: row["delay_s"],
        "power": lambda row: 20 * np.log10(abs(gain_of(row))),
        "phase": lambda row: np.angle(phasor_of(row), deg=True),
        "inter": lambda row: 1.0 - row["los"],
        **{
            name.replace("zen", "el")[:-4]: lambda row, name=name: np.degrees(row[name])
            for name in ANGLES
        },
    }
    matrices = {key: padded(rows, of, np.nan) for key, of in values.items()}
    return matrices | {"tx_pos": ends_of(rows, "tx")[:1], "rx_pos": ends_of(rows, "rx")}


WRITERS = {
    "npz": lambda file, key, matrix: np.savez_compressed(file, **{key: matrix}),
    "npy": lambda file, key, matrix: np.save(file, matrix),
    "mat": lambda file, key, matrix: scipy.io.savemat(
        file, {"other": "text", key: matrix}, do_compression="a" in key
    ),
}


def write_deepmimo(
    folder, matrices, tracer="InSite", suffix="npz", pair="t000_tx000_r001", **tracing
):
    folder.mkdir(exist_ok=True)
    for key, matrix in matrices.items():
        WRITERS[suffix](folder / f"{key}_{pair}.{suffix}", key, matrix)
    sets = {"txrx_set_0": {"id": 0, "is_tx": True}, "txrx_set_1": {"id": 1, "is_tx": False}}
    parameters = {
        "rt_params": {"frequency": 60e9, "raytracer_name": tracer} | tracing,
        "txrx_sets": sets,
    }
    (folder / "params.json").write_text(json.dumps(parameters))
    return folder


def sionna_paths(rows):
    """What the reader uses of `Paths`, in its shapes for one transmitter and a synthetic array."""

    def tensor(name, fill=0.0):
        return padded(rows, lambda row: row[name], fill)[:, None]

    a = padded(rows, reflection_of, 0)[:, None, None, None]
    return SimpleNamespace(
        a=(a.real, a.imag),
        tau=tensor("delay_s", -1.0),
        **dict(zip(("phi_t", "theta_t", "phi_r", "theta_r"), map(tensor, ANGLES), strict=True)),
        interactions=1 - tensor("los", 1)[None],
        sources=ends_of(rows, "tx")[:1].T,
        targets=ends_of(rows, "rx").T,
        _frequency=[60e9],
    )
