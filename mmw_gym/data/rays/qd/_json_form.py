"""Q-D's JSON files: a record on each line."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.data.tables._text import TextFile
from mmw_gym.support._errors import InputError

FIELDS = {
    "delay_s": "Delay",
    "gain_db": "Gain",
    "phase_rad": "Phase",
    "aod_az_deg": "AODAZ",
    "aod_zen_deg": "AODEL",  # from the zenith, despite the name
    "aoa_az_deg": "AOAAZ",
    "aoa_zen_deg": "AOAEL",
}
_RECORD_CHARACTERS = 10**9
# Some releases write delay, aodEl and paaTx.
_KEYS = {
    key.lower().replace("_", ""): key
    for key in ("TX", "RX", "PAA_TX", "PAA_RX", "Node", "Position", "Rotation", *FIELDS.values())
}


class Record(NamedTuple):
    """The paths between two arrays, over all time steps."""

    place: str  # its line, or its file
    nodes: tuple[int, int]
    label: str
    counts: list[int]
    values: dict[str, np.ndarray]


def is_qd_json(start: str) -> bool:
    """Whether a file that starts like this is meant as Q-D's JSON."""
    start = "".join(start.split())
    if not start.startswith(('{"', '[{"')):
        return '"Delay":' in start
    return "aod" not in start or bool(re.search(r'(?i)"(delay|paa_?tx|aod_?(el|az))":', start))


def read_json_records(file: TextFile) -> Iterator[Record]:
    lines: dict[str, int] = {}
    for line, content in json_objects(file):
        record = _read_record(f"{file.path}, line {line}", line, content)
        if record.label in lines:
            raise InputError(
                f"{file.path}, line {line}: the record {record.label} is at line "
                f"{lines[record.label]} too. Keep each run in a file of its own."
            )
        lines[record.label] = line
        yield record


def link_label(tx: int, rx: int, tx_array: int = 0, rx_array: int = 0) -> str:
    return f"tx{tx}{f'.{tx_array}' * bool(tx_array)}-rx{rx}{f'.{rx_array}' * bool(rx_array)}"


def json_objects(file: TextFile) -> Iterator[tuple[int, dict[str, Any]]]:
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
                yield line, {_usual_key(key): value for key, value in content.items()}
                line += text.count("\n", start, at)
            line += text.count("\n", at)


def _usual_key(key: str) -> str:
    return _KEYS.get(key.lower().replace("_", ""), key)


def _read_record(place: str, line: int, content: dict[str, Any]) -> Record:
    if absent := [key for key in ("TX", "RX", *FIELDS.values()) if key not in content]:
        raise InputError(
            f"{place}: the record lacks {', '.join(absent)}. "
            "Of JSON files, only the qdOutput.json of the Q-D software holds channels."
        )
    tx, rx, tx_array, rx_array = (
        whole_number(place, content, key) for key in ("TX", "RX", "PAA_TX", "PAA_RX")
    )
    values, counts = {}, None
    for column, key in FIELDS.items():
        steps = content[key] or [[]]
        if not isinstance(steps, list) or not all(isinstance(step, list) for step in steps):
            raise InputError(f"{place}, {key}: it must hold a list of paths for each time step.")
        counts = counts or [len(step) for step in steps]
        if [len(step) for step in steps] != counts:
            raise InputError(f"{place}, {key}: its time steps or paths are not those of Delay.")
        values[column] = numbers(place, key, [value for step in steps for value in step], ())
    label = link_label(tx, rx, tx_array, rx_array)
    return Record(f"line {line}", (tx, rx), label, counts or [], values)


def whole_number(place: str, content: dict[str, Any], key: str) -> int:
    value = content.get(key, 0)
    if not isinstance(value, int | float) or not 0 <= value < 2**31 or value != int(value):
        raise InputError(
            f"{place}, {key}: {repr(value)[:40]} is not the number of a node or array."
        )
    return int(value)


def numbers(place: str, key: str, content: Any, item_shape: tuple[int, ...]) -> np.ndarray:
    try:
        array = np.array(content, np.float64, ndmin=1 + len(item_shape))
        if array.shape[1:] == item_shape:
            return array
    except (OverflowError, TypeError, ValueError):
        pass
    expected = "x, y and z for each time step" if item_shape else "numbers only"
    raise InputError(f"{place}, {key}: it must hold {expected}.")
