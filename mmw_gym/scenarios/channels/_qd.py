"""The output of the Q-D Realization software by NIST and the University of Padova."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.scenarios.channels._assembly import assemble
from mmw_gym.scenarios.channels._channel_settings import QdPhase
from mmw_gym.scenarios.channels._links import SiteLinks, require_few_paths
from mmw_gym.scenarios.channels._phases import with_our_phases
from mmw_gym.scenarios.channels._routes import steps_by_label
from mmw_gym.scenarios.channels._rows import Rows
from mmw_gym.scenarios.channels._text import TextFile, scan_text
from mmw_gym.support._errors import InputError

_FIELDS = {
    "delay_s": "Delay",
    "gain_db": "Gain",
    "phase_rad": "Phase",
    "aod_az_deg": "AODAZ",
    "aod_zen_deg": "AODEL",  # from the zenith, despite the name
    "aoa_az_deg": "AOAAZ",
    "aoa_zen_deg": "AOAEL",
}
_FOLDERS = ("Output", "Ns3", "QdFiles")
_LIGHT_M_S = 3e8  # as the generator has it
_DEFAULT_CARRIER_HZ = 60e9
_RECORD_CHARACTERS = 10**9
_SAME_LENGTH_M, _SAME_GAIN_DB, _SAME_PHASE_RAD = 1e-3, 0.05, 1e-3


class _Record(NamedTuple):
    """The paths between two arrays, over all time steps."""

    line: int
    nodes: tuple[int, int]
    label: str
    counts: list[int]
    values: dict[str, np.ndarray]


def find_qd_output(folder: Path) -> Path | None:
    """The output file in a scenario's folder, or in any folder on the way to it."""
    files = (
        folder.joinpath(*_FOLDERS[depth:], name)
        for depth in range(len(_FOLDERS) + 1)
        for name in ("qdOutput.json", "qdOutput.json.gz")
    )
    return next((file for file in files if file.is_file()), None)


def read_qd(file: TextFile, carrier_hz: float | None, phase: QdPhase) -> SiteLinks:
    """A link for each direction, pair of arrays and time step."""
    source, records, paths = str(file.path), [], 0
    for line, content in _json_objects(file):
        records.append(_read_record(f"{source}, line {line}", line, content))
        require_few_paths(source, paths := paths + sum(records[-1].counts))
    if not records:
        raise InputError(f"{source} holds no Q-D record.")
    steps = [(record, step) for record in records for step in range(len(record.counts))]
    labels = np.array(
        [f"{record.label}-t{step}" for record, step in steps], np.dtypes.StringDType()
    )
    counts = np.concatenate([record.counts for record in records])
    link, first = np.repeat(np.arange(len(steps)), counts), np.cumsum(counts) - counts
    values = {name: np.concatenate([r.values.pop(name) for r in records]) for name in _FIELDS}
    _require_distinct_records(source, records)

    def place(row: int) -> str:
        record, step = steps[link[row]]
        return f"line {record.line}, time step {step}, path {row - first[link[row]]}"

    notes, own_hz = [], _configured_carrier_hz(file.path)
    if own_hz is None and carrier_hz is None:
        notes.append("The file states no carrier, so it is taken as 60 GHz.")
    carrier_hz = own_hz or carrier_hz or _DEFAULT_CARRIER_HZ
    ends_m, nodes_turn = _read_ends(file.path, records)
    values["los"] = _find_los(values, first, counts, ends_m, carrier_hz)
    first_phases = values["phase_rad"][first[counts > 0]]
    links = assemble(Rows(source, labels, link, values, place, ends_m, _FIELDS, True))

    if len(steps) > len(records):
        step_s, numbers = _configured_step_s(file.path), np.array([step for _, step in steps])
        routes, time = [record.label for record, _ in steps], numbers * (step_s or 1)
        timeline = steps_by_label(links.labels, labels.tolist(), routes, time, ends_m, bool(step_s))
        links = links.with_notes(steps=timeline)
    if ends_m is None:
        notes.append("With no NodePositions.json, a first path with free-space gain is the LOS.")
    elif turned := links.arrays_turned or nodes_turn:
        links = links.with_notes(arrays_turned=turned)
        notes.append(
            "The angles are in the frames of turned arrays, so each receiver is placed by its "
            "LOS path. The positions serve the map and the split, and are not saved."
        )
    if phase == "auto":
        # The generator leaves propagation out, so that only reflections turn the phase, each by
        # pi. With enablePhaseOutput it includes it, with a positive sign.
        stated = first_phases[np.isfinite(first_phases)]
        phase = "add" if (np.abs(np.sin(stated)) < _SAME_PHASE_RAD).all() else "conjugate"
    return with_our_phases(links.with_notes(*notes), phase, carrier_hz)


def _find_los(
    values: dict[str, np.ndarray],
    first: np.ndarray,
    counts: np.ndarray,
    ends_m: np.ndarray | None,
    carrier_hz: float,
) -> np.ndarray:
    """Only a link's first path can be the LOS: a diffuse ray further down may have its delay."""
    first, los = first[counts > 0], np.zeros(len(values["delay_s"]), bool)
    if not len(first):
        return los
    delay_s = values["delay_s"][first]
    with np.errstate(all="ignore"):  # implausible values are refused afterwards
        free_space_db = -20 * np.log10(4 * math.pi * carrier_hz * delay_s)
        direct = np.abs(values["gain_db"][first] - free_space_db) < _SAME_GAIN_DB
        earliest_s = np.fmin.reduceat(
            np.where(values["delay_s"] > 0, values["delay_s"], np.nan), first
        )
        direct &= _LIGHT_M_S * (delay_s - earliest_s) < _SAME_LENGTH_M
        if ends_m is not None:
            # An array off its node's centre fails this test, and another carrier the one above.
            distance_m = np.linalg.norm(ends_m[:, 1] - ends_m[:, 0], axis=1)[counts > 0]
            direct |= np.abs(_LIGHT_M_S * delay_s - distance_m) < _SAME_LENGTH_M
    los[first[direct]] = True
    return los


def _json_objects(file: TextFile) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each object and its line: from JSON Lines, or from what an editor has made of them."""
    decoder, between = json.JSONDecoder(), re.compile(r"[\s,\[\]\x1a]*")
    with file.open() as stream:
        line = 1
        while text := stream.readline(_RECORD_CHARACTERS):
            if text.strip() and not text.rstrip(" \t\n,]\x1a").endswith("}"):
                text += stream.read(_RECORD_CHARACTERS)  # indented, so not a record a line
            at = 0
            while (start := between.match(text, at).end()) < len(text):  # type: ignore[union-attr]
                line += text.count("\n", at, start)
                try:
                    content, at = decoder.raw_decode(text, start)
                except (ValueError, RecursionError) as error:
                    line += text.count("\n", start, getattr(error, "pos", start))
                    raise InputError(
                        f"{file.path}, line {line}: this is not valid JSON "
                        f"({getattr(error, 'msg', 'too deep or too long')}). Is the file cut short?"
                    ) from None
                if not isinstance(content, dict):
                    raise InputError(f"{file.path}, line {line}: this is not a Q-D record.")
                yield line, content
                line += text.count("\n", start, at)
            line += text.count("\n", at)


def _read_record(place: str, line: int, content: dict[str, Any]) -> _Record:
    if absent := [key for key in ("TX", "RX", *_FIELDS.values()) if key not in content]:
        raise InputError(
            f"{place}: the record lacks {', '.join(absent)}. "
            "Of JSON files, only the qdOutput.json of the Q-D software holds channels."
        )
    tx, rx, tx_array, rx_array = (
        _whole_number(place, content, key) for key in ("TX", "RX", "PAA_TX", "PAA_RX")
    )
    values, counts = {}, None
    for column, key in _FIELDS.items():
        steps = content[key] or [[]]
        if not isinstance(steps, list) or not all(isinstance(step, list) for step in steps):
            raise InputError(f"{place}, {key}: it must hold a list of paths for each time step.")
        counts = counts or [len(step) for step in steps]
        if [len(step) for step in steps] != counts:
            raise InputError(f"{place}, {key}: its time steps or paths are not those of Delay.")
        values[column] = _numbers(place, key, [value for step in steps for value in step], ())
    label = f"tx{tx}{f'.{tx_array}' * bool(tx_array)}-rx{rx}{f'.{rx_array}' * bool(rx_array)}"
    return _Record(line, (tx, rx), label, counts or [], values)


def _require_distinct_records(source: str, records: list[_Record]) -> None:
    lines: dict[str, int] = {}
    for record in records:
        if record.label in lines:
            raise InputError(
                f"{source}, line {record.line}: the record {record.label} is at line "
                f"{lines[record.label]} too. Keep each run in a file of its own."
            )
        lines[record.label] = record.line


def _whole_number(place: str, content: dict[str, Any], key: str) -> int:
    value = content.get(key, 0)
    if not isinstance(value, int | float) or not 0 <= value < 2**31 or value != int(value):
        raise InputError(
            f"{place}, {key}: {repr(value)[:40]} is not the number of a node or array."
        )
    return int(value)


def _numbers(place: str, key: str, content: Any, item_shape: tuple[int, ...]) -> np.ndarray:
    try:
        array = np.array(content, np.float64, ndmin=1 + len(item_shape))
        if array.shape[1:] == item_shape:
            return array
    except (OverflowError, TypeError, ValueError):
        pass
    expected = "x, y and z for each time step" if item_shape else "numbers only"
    raise InputError(f"{place}, {key}: it must hold {expected}.")


def _beside_output(path: Path, levels: int, *names: str) -> Path | None:
    """A file of the scenario: where the generator puts it, or else next to the output."""
    folders = path.absolute().parents
    in_place = [part.name for part in folders][:2] == ["QdFiles", "Ns3"] and len(folders) > levels
    files = [folders[levels].joinpath(*names)] if in_place else []
    return next((file for file in (*files, path.with_name(names[-1])) if file.is_file()), None)


def _configured_carrier_hz(path: Path) -> float | None:
    if (file := _beside_output(path, 3, "Input", "paraCfgCurrent.txt")) is None:
        return None
    with scan_text(file).open() as text:
        found = re.search(r"(?m)^carrierFrequency[ \t]+(\S+)", text.read(10**6))
    try:
        if found is None or 1e8 <= float(found[1]) <= 1e13:
            return found and float(found[1])
    except ValueError:
        pass
    raise InputError(f"{file}: carrierFrequency is not a frequency in hertz, such as 60e9.")


def _configured_step_s(path: Path) -> float | None:
    if (file := _beside_output(path, 3, "Input", "paraCfgCurrent.txt")) is None:
        return None
    with scan_text(file).open() as text:
        stated = dict(re.findall(r"(?m)^(\w+)[ \t]+(\S+)", text.read(10**6)))
    try:
        step_s = float(stated["totalTimeDuration"]) / float(stated["numberOfTimeDivisions"])
    except (KeyError, ValueError, ZeroDivisionError):
        return None
    return step_s if 0 < step_s < math.inf else None


def _read_ends(path: Path, records: list[_Record]) -> tuple[np.ndarray | None, bool]:
    """Both ends of every link, if the scenario has them, and whether any node is rotated."""
    if (file := _beside_output(path, 2, "Visualizer", "NodePositions.json")) is None:
        return None, False
    tracks, rotated = {}, False
    for line, content in _json_objects(scan_text(file)):
        place = f"{file}, line {line}"
        track = _numbers(place, "Position", content.get("Position"), (3,))
        tracks[_whole_number(place, content, "Node")] = track
        rotated |= bool(_numbers(place, "Rotation", content.get("Rotation", [0] * 3), (3,)).any())

    def track_of(node: int, steps: int) -> np.ndarray:
        if len(tracks.get(node, ())) not in (1, steps):
            raise InputError(
                f"{file} has {len(tracks.get(node, ()))} positions of node {node}, but {path.name} "
                f"has {steps} time steps. Both must come from one run."
            )
        return np.broadcast_to(tracks[node], (steps, 3))

    ends_m = [
        np.stack([track_of(node, len(record.counts)) for node in record.nodes], axis=1)
        for record in records
    ]
    return np.concatenate(ends_m), rotated
