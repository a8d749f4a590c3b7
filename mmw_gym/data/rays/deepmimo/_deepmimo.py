"""DeepMIMO 4 scenarios: a folder, read without that package, or datasets that it has loaded."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mmw_gym.data.rays._links import SiteLinks, require_few_paths
from mmw_gym.data.rays._routes import natural_order
from mmw_gym.data.rays.deepmimo._matrices import INTERACTIONS, MATRICES, Pair, read_pairs
from mmw_gym.data.tables._column_files import LONE_ARRAY, read_array_file
from mmw_gym.data.tables._text import scan_text
from mmw_gym.support._errors import InputError

SOURCE = "DeepMIMO dataset"
_PAIR = re.compile(r"power_(t(\d+)_tx(\d+)_r(\d+))\.(npz|mat|npy)")
_KEYS = (*MATRICES.values(), INTERACTIONS)


def is_deepmimo_folder(folder: Path) -> bool:
    if (folder / "params.json").is_file() or any(folder.glob("power_t*_tx*_r*")):
        return True
    scenes = {file.parent.name for file in folder.glob("*/power_t*_tx*_r*")}
    return len(scenes) > 1 or any(name.startswith("scene") for name in scenes)


def is_deepmimo_file(path: Path) -> bool:
    matrix = re.fullmatch(r"\w+_t\d+_tx\d+_r\d+\.(npz|mat|npy)", path.name)
    return bool(matrix) or path.name == "params.json"


def is_deepmimo_dataset(source: Any) -> bool:
    return _is_dataset(next(_datasets(source), None))


def read_deepmimo_folder(folder: Path, carrier_hz: float | None) -> SiteLinks:
    """A link for each transmitter and user, in each scene of a dynamic scenario."""
    found = sorted([*folder.glob("power_t*"), *folder.glob("*/power_t*")])
    pairs = {(path.parent, m[1]): m for path in found if (m := _PAIR.fullmatch(path.name))}
    scenes = sorted({scene for scene, _ in pairs}, key=lambda scene: natural_order(scene.name))
    # The converters write the parameters in each scene's folder.
    parameters = {
        scene: _read_parameters(scene if (scene / "params.json").is_file() else folder)
        for scene in scenes or [folder]
    }
    if not pairs:
        raise InputError(f"{folder} has no matrices such as power_t000_tx000_r001.npz.")
    # As in the package, links between base stations are left out where there are users.
    of_users = {
        (scene, pair): match
        for (scene, pair), match in pairs.items()
        if int(match[4]) not in parameters[scene]["stations"]
    }
    step_of = {scene: step for step, scene in enumerate(scenes)}

    def each_pair() -> Iterator[Pair]:
        for (scene, pair), match in (of_users or pairs).items():
            names = {key: f"{key}_{pair}.{match[5]}" for key in _KEYS}
            if not (scene / names[INTERACTIONS]).exists():
                del names[INTERACTIONS]
            matrices = {key: _read_matrix(scene / name, key) for key, name in names.items()}
            route = _prefix(*map(int, match.group(2, 3, 4)))
            prefix = route if scene == folder else f"{scene.name}-{route}"
            place, tracing = str(scene / f"*_{pair}.{match[5]}"), parameters[scene]["tracing"]
            yield Pair(place, prefix, route, step_of[scene], matrices, tracing)

    links = read_pairs(str(folder), each_pair(), carrier_hz, len(scenes))
    left_out = 0 < len(of_users) < len(pairs)
    links = links.with_notes(*["Links between base stations were left out."] * left_out)
    if len(scenes) > 1 and any(one["static"] for one in parameters.values()):
        links = links.assuming(
            f"Its {len(scenes)} folders each say that they are a whole scenario, but are read as "
            "the scenes of one. For a single one, name its folder."
        )
    if any(one["turned"] for one in parameters.values()):
        doubt = (
            "params.json turns a transmit array, but it is taken to face +x. "
            "Set tx_azimuth_rad (--tx-azimuth-deg)."
        )
        links = links.with_notes(facing_doubt=doubt)
    return links


def _read_matrix(path: Path, key: str) -> np.ndarray:
    if not path.exists():
        raise InputError(f"{path} is missing. Unpack the whole scenario.")
    arrays = read_array_file(path, require_few_paths)
    name = LONE_ARRAY if path.suffix == ".npy" else key
    if arrays is None or name not in arrays:
        raise InputError(f"{path} is damaged, or holds no matrix {key}. Copy it again.")
    matrix = arrays[name]
    if matrix.dtype.kind not in "iuf":
        raise InputError(f"{path} must hold real numbers, not {matrix.dtype}.")
    return matrix


def _read_parameters(folder: Path) -> dict[str, Any]:
    file = folder / "params.json"
    with scan_text(file).open() as text:
        content = text.read(10**8)
    try:
        parameters = json.loads(content)
        senders = [one for one in parameters.get("txrx_sets", {}).values() if one.get("is_tx")]
        scene = parameters.get("scene")
        return {
            "stations": {int(one["id"]) for one in senders if "id" in one},
            "turned": any(any((one.get("array_orientation") or ())[:1]) for one in senders),
            "static": isinstance(scene, dict) and scene.get("num_scenes") == 1,
            "tracing": dict(parameters["rt_params"]),
        }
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


def read_deepmimo_dataset(source: Any, carrier_hz: float | None) -> SiteLinks:
    """The links of a `Dataset`, or of all in a list, a `MacroDataset` or a `DynamicDataset`."""
    while isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    own = getattr(source, "__dict__", {})
    scenes = own["datasets"] if "n_scenes" in own else [source]
    times_s, steps = own.get("timestamps"), list(range(len(scenes)))
    if times_s is None and len(names := own.get("names", ())) == len(scenes):
        # The package puts scene_10 before scene_2.
        steps = np.argsort(sorted(steps, key=lambda at: natural_order(str(names[at])))).tolist()

    def each_pair() -> Iterator[Pair]:
        prefixes, tracing = set[str](), dict[str, Any]()
        for step, scene in zip(steps, scenes, strict=True):
            for dataset in _datasets(scene):
                if not _is_dataset(dataset):
                    raise InputError(
                        f"A {type(dataset).__name__} is among these DeepMIMO datasets. "
                        "Give only what deepmimo.load returns."
                    )
                keys = set(dataset.keys())
                matrices = {key: dataset[key] for key in keys.intersection(_KEYS)}
                if absent := [key for key in MATRICES.values() if matrices.get(key) is None]:
                    raise InputError(f"The {SOURCE} lacks {', '.join(absent)}. Load all matrices.")
                ids = dataset["txrx"] if "txrx" in keys else {}
                route = _prefix(*(ids.get(key, 0) for key in ("tx_set_id", "tx_idx", "rx_set_id")))
                prefix = f"dataset{len(prefixes)}-{route}" if route in prefixes else route
                prefixes.add(prefix)
                tracing = dataset["rt_params"] if "rt_params" in keys else tracing
                yield Pair(SOURCE, prefix, route, step, matrices, tracing)

    return read_pairs(SOURCE, each_pair(), carrier_hz, len(scenes), times_s)


def _is_dataset(source: Any) -> bool:
    return isinstance(source, Mapping) and {"power", "aod_el"} <= set(source.keys())


def _datasets(source: Any) -> Iterator[Any]:
    children = getattr(source, "__dict__", {}).get("datasets", source)
    if isinstance(children, list | tuple):
        for child in children:
            yield from _datasets(child)
    else:
        yield source


def _prefix(tx_set: int, tx: int, rx_set: int) -> str:
    return f"tx{tx_set}.{tx}-rx{rx_set}."
