"""DeepMIMO 4 scenarios: a folder, read without that package, or a dataset that it has loaded."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mmw_gym.scenarios.channels._arrays import read_arrays
from mmw_gym.scenarios.channels._links import SiteLinks, joined, require_few_paths
from mmw_gym.scenarios.channels._matrix_files import read_matrix
from mmw_gym.scenarios.channels._phases import remedy_shown_by_los, with_our_phases
from mmw_gym.scenarios.channels._text import scan_text
from mmw_gym.support._errors import InputError

SOURCE = "DeepMIMO dataset"
_MATRICES = {
    "delay_s": "delay",
    "gain_db": "power",  # dBW, for a watt sent
    "phase_deg": "phase",
    "aod_az_deg": "aod_az",
    "aod_zen_deg": "aod_el",  # from the zenith, despite the name
    "aoa_az_deg": "aoa_az",
    "aoa_zen_deg": "aoa_el",
    "tx": "tx_pos",
    "rx": "rx_pos",
}
_INTERACTIONS = "inter"
_PAIR = re.compile(r"power_(t(\d+)_tx(\d+)_r(\d+))\.(npz|mat|npy)")

_Pair = tuple[str, str, dict[str, Any]]  # where it is, its links' prefix, and its matrices


def is_deepmimo_folder(folder: Path) -> bool:
    return (folder / "params.json").is_file() or any(folder.glob("power_t*_tx*_r*"))


def is_deepmimo_dataset(source: Any) -> bool:
    first = next(_datasets(source), None)
    return isinstance(first, Mapping) and {"power", "aod_el"} <= set(first.keys())


def read_deepmimo_folder(folder: Path, carrier_hz: float | None) -> SiteLinks:
    """A link for each transmitter and user, in each scene of a dynamic scenario."""
    file = folder / "params.json"
    with scan_text(file).open() as text:
        content = text.read(10**8)
    try:
        parameters = json.loads(content)
        sets = parameters.get("txrx_sets", {}).values()
        stations = {int(one["id"]) for one in sets if one.get("is_tx") and "id" in one}
        tracing = dict(parameters["rt_params"])
    except (
        AttributeError,
        KeyError,
        OverflowError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(
            f"{file} is not that of a DeepMIMO 4 scenario ({type(error).__name__}: {error})."
        ) from None

    found = sorted([*folder.glob("power_t*"), *folder.glob("*/power_t*")])
    pairs = {(path.parent, m[1]): m for path in found if (m := _PAIR.fullmatch(path.name))}
    # As in the package, links between base stations are left out where there are users.
    of_users = {key: match for key, match in pairs.items() if int(match[4]) not in stations}
    if not pairs:
        raise InputError(f"{folder} has no matrices such as power_t000_tx000_r001.npz.")

    def read_pairs() -> Iterator[_Pair]:
        for (scene, pair), match in (of_users or pairs).items():
            names = {
                key: f"{key}_{pair}.{match[5]}" for key in (*_MATRICES.values(), _INTERACTIONS)
            }
            if not (scene / names[_INTERACTIONS]).exists():
                del names[_INTERACTIONS]
            matrices = {key: read_matrix(scene / name, key) for key, name in names.items()}
            prefix = _prefix(*map(int, match.group(2, 3, 4)))
            prefix = prefix if scene == folder else f"{scene.name}-{prefix}"
            yield str(scene / f"*_{pair}.{match[5]}"), prefix, matrices

    links = _read(str(folder), read_pairs(), tracing, carrier_hz)
    left_out = 0 < len(of_users) < len(pairs)
    return links.with_notes(*["Links between base stations were left out."] * left_out)


def read_deepmimo_dataset(source: Any, carrier_hz: float | None) -> SiteLinks:
    """The links of a `Dataset`, or of all in a `MacroDataset` or `DynamicDataset`."""
    datasets = list(_datasets(source))

    def read_pairs() -> Iterator[_Pair]:
        prefixes = set()
        for index, dataset in enumerate(datasets):
            keys = set(dataset.keys())
            matrices = {key: dataset[key] for key in keys & {*_MATRICES.values(), _INTERACTIONS}}
            if absent := [key for key in _MATRICES.values() if matrices.get(key) is None]:
                raise InputError(f"The {SOURCE} lacks {', '.join(absent)}. Load all matrices.")
            ids = dataset["txrx"] if "txrx" in keys else {}
            prefix = _prefix(*(ids.get(key, 0) for key in ("tx_set_id", "tx_idx", "rx_set_id")))
            prefix = f"dataset{index}-{prefix}" if prefix in prefixes else prefix
            prefixes.add(prefix)
            yield SOURCE, prefix, matrices

    # The package sets what all datasets share on their container, which hands it down.
    tracing = datasets[0]["rt_params"] if "rt_params" in set(datasets[0].keys()) else {}
    return _read(SOURCE, read_pairs(), tracing, carrier_hz)


def _datasets(source: Any) -> Iterator[Any]:
    children = getattr(source, "__dict__", {}).get("datasets")
    if isinstance(children, list):
        for child in children:
            yield from _datasets(child)
    else:
        yield source


def _prefix(tx_set: int, tx: int, rx_set: int) -> str:
    return f"tx{tx_set}.{tx}-rx{rx_set}."


def _read(
    source: str, pairs: Iterable[_Pair], tracing: Mapping[str, Any], carrier_hz: float | None
) -> SiteLinks:
    parts, paths = [], 0
    for place, prefix, matrices in pairs:
        parts.append(_read_pair(place, prefix, matrices))
        require_few_paths(source, paths := paths + len(parts[-1].gain))
    links = joined(parts)
    own_hz = tracing.get("frequency")
    if isinstance(own_hz, int | float | np.number) and 1e8 <= own_hz <= 1e13:
        carrier_hz = float(own_hz)
    if carrier_hz is None:
        raise InputError(f"{source} states no carrier, which its phases need. Set carrier_hz.")
    # Each converter stores its tracer's phase as it is, and that of Sionna lacks propagation.
    from_sionna = "sionna" in str(tracing.get("raytracer_name")).lower()
    remedy = remedy_shown_by_los(links, carrier_hz) or ("add" if from_sionna else "keep")
    return with_our_phases(links, remedy, carrier_hz)


def _read_pair(place: str, prefix: str, matrices: dict[str, Any]) -> SiteLinks:
    arrays = {column: np.asarray(matrices[key]) for column, key in _MATRICES.items()}
    tx, rx, shape = arrays["tx"], arrays["rx"], arrays["delay_s"].shape
    if len(shape) != 2 or tx.size != 3 or rx.shape != (shape[0], 3):
        raise InputError(
            f"{place}: delay, tx_pos and rx_pos have the shapes {shape}, {tx.shape} and "
            f"{rx.shape}, which are not users by paths, one position, and one for each user."
        )
    arrays |= {"tx": tx.reshape(3), "link": np.strings.add(prefix, np.arange(len(rx)).astype(str))}
    if matrices.get(_INTERACTIONS) is not None:
        arrays["los"] = np.asarray(matrices[_INTERACTIONS]) == 0
    # A grid of users may run through the base station, and a station is among its own receivers.
    apart = (rx != arrays["tx"]).any(axis=1)
    if not apart.all():
        arrays["delay_s"] = np.where(apart[:, None], arrays["delay_s"], np.nan)
    return read_arrays(arrays, place, {**_MATRICES, "los": _INTERACTIONS})
