"""Q-D's text form, which ns-3 reads: a file Tx0Rx1.txt for each direction."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mmw_gym.data.rays._links import MAX_PATHS_A_LINK
from mmw_gym.data.rays.qd._json_form import FIELDS, Record, link_label
from mmw_gym.data.tables._text import TextFile
from mmw_gym.support._errors import InputError

_NAME = re.compile(r"(?i)Tx([0-9]{1,9})Rx([0-9]{1,9})\.txt(\.gz)?")
_LINES = (  # that follow the number of rays
    "delay_s",
    "gain_db",
    "phase_rad",
    "aod_zen_deg",
    "aod_az_deg",
    "aoa_zen_deg",
    "aoa_az_deg",
)
_LINE_CHARACTERS = 100 * MAX_PATHS_A_LINK


def text_files_in(folder: Path) -> list[Path]:
    """One for each direction, in the order of their nodes."""
    named = {
        (int(match[1]), int(match[2])): file
        for file in sorted(folder.glob("[Tt][Xx]*"), reverse=True)
        if (match := _NAME.fullmatch(file.name)) and file.is_file()
    }
    return [named[nodes] for nodes in sorted(named)]


def is_qd_text(path: Path, start: str) -> bool:
    """Whether a file starts with a number of rays, and is named as Q-D's or goes on as they do."""
    rays = re.match(r"\s*(?:0\s*\n)*[0-9]+\s*(?:\n|$)(\s*[0-9.]+[eE]-[0-9]+\s*[,\n])?", start)
    return bool(rays and (rays[1] or _NAME.fullmatch(path.name)))


def read_text_records(file: TextFile, time_steps: int | None) -> list[Record]:
    """The file's record. With several arrays, each time step has a block for each pair of them."""
    match = _NAME.fullmatch(file.path.name)
    nodes = (int(match[1]), int(match[2])) if match else (0, 1)
    blocks = list(_blocks(file))
    pairs = len(blocks) // time_steps if time_steps and len(blocks) % time_steps == 0 else 1
    records = []
    for pair in range(pairs):
        own = blocks[pair::pairs] or [np.empty((len(_LINES), 0))]
        values = dict(zip(_LINES, np.concatenate(own, axis=1), strict=True))
        label = link_label(*nodes) + f"-pair{pair}" * (pairs > 1)
        counts = [block.shape[1] for block in own]
        records.append(Record(file.path.name, nodes, label, counts, values))
    return records


def _blocks(file: TextFile) -> Iterator[np.ndarray]:
    """Each block's quantities by its rays."""
    with file.open() as text:
        lines = enumerate(iter(lambda: text.readline(_LINE_CHARACTERS), ""), 1)
        filled = ((line, cells) for line, content in lines if (cells := _cells(content)))
        for line, cells in filled:
            if len(cells) != 1 or not re.fullmatch(r"[0-9]{1,9}", cells[0]):
                raise InputError(
                    f"{file.path}, line {line}: a time step must start with its number of rays."
                )
            rays, block = int(cells[0]), []
            for name in _LINES if rays else ():
                line, cells = next(filled, (line + 1, []))
                place = f"{file.path}, line {line}, {FIELDS[name]}"
                if len(cells) != rays:
                    raise InputError(
                        f"{place}: there are {len(cells)} values for {rays} rays. "
                        "Is the file cut short?"
                    )
                try:
                    block.append(np.array(cells, np.float64))
                except ValueError:
                    raise InputError(f"{place}: it must hold numbers only.") from None
            yield np.reshape(block, (len(_LINES), rays))


def _cells(line: str) -> list[str]:
    return line.replace(",", " ").replace("\x1a", "").split()
