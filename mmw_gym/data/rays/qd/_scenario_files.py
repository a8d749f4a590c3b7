"""The files around Q-D's output: the scenario's settings, and its nodes' positions."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mmw_gym.data.rays._links import is_carrier
from mmw_gym.data.rays.qd._json_form import Record, json_objects, numbers, whole_number
from mmw_gym.data.tables._text import scan_text
from mmw_gym.support._errors import InputError


class Configuration(NamedTuple):
    """What `paraCfgCurrent.txt` states."""

    carrier_hz: float | None = None
    has_propagation_phase: bool | None = None
    time_steps: int | None = None
    step_s: float | None = None


def read_configuration(output: Path) -> Configuration:
    if (file := _beside_output(output, 3, "Input", "paraCfgCurrent.txt")) is None:
        return Configuration()
    with scan_text(file).open() as text:
        lines = re.findall(r"(?m)^(\w+)[^\S\n]+(\S+)", text.read(10**6))
    stated = {name: _number(value) for name, value in reversed(lines)}
    carrier_hz, phase = stated.get("carrierFrequency"), stated.get("enablePhaseOutput")
    if carrier_hz is not None and not is_carrier(carrier_hz):
        raise InputError(f"{file}: carrierFrequency is not a frequency in hertz, such as 60e9.")
    if phase not in (None, 0, 1):
        raise InputError(f"{file}: enablePhaseOutput is neither 0 nor 1.")
    steps, duration_s = stated.get("numberOfTimeDivisions", 0), stated.get("totalTimeDuration", 0)
    time_steps = int(steps) if 1 <= steps < math.inf else None
    step_s = duration_s / time_steps if time_steps and 0 < duration_s < math.inf else None
    return Configuration(carrier_hz, None if phase is None else bool(phase), time_steps, step_s)


def _number(text: str) -> float:
    try:
        return float({"true": "1", "false": "0"}.get(text.lower(), text))
    except ValueError:
        return math.nan


def read_ends(path: Path, records: list[Record]) -> tuple[np.ndarray | None, bool]:
    """Both ends of every link, if the scenario has them, and whether any node is rotated."""
    if (file := _beside_output(path, 2, "Visualizer", "NodePositions.json")) is None:
        return None, False
    tracks, rotated = {}, False
    for line, content in json_objects(scan_text(file)):
        place = f"{file}, line {line}"
        track = numbers(place, "Position", content.get("Position"), (3,))
        tracks[whole_number(place, content, "Node")] = track
        rotated |= bool(numbers(place, "Rotation", content.get("Rotation", [0] * 3), (3,)).any())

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


def _beside_output(path: Path, levels: int, *names: str) -> Path | None:
    """A file of the scenario: where the generator puts it, or else next to the output."""
    folders = path.absolute().parents
    in_place = [part.name for part in folders][:2] == ["QdFiles", "Ns3"] and len(folders) > levels
    files = [folders[levels].joinpath(*names)] if in_place else []
    return next((file for file in (*files, path.with_name(names[-1])) if file.is_file()), None)
