"""A device's TOML file: its name, and a table for each panel."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mmw_gym.devices._panel import Panel
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import read_toml, require_format, staged_file

FORMAT = 1
_GRIDS = ("beams", "broadcast_beams")


def read_panels(path: Path) -> tuple[Any, Any]:
    """What the file gives as its panels and its name, for `Device` to check."""
    fields = read_toml(path)
    require_format(path, fields.pop("format", None), FORMAT)
    name = fields.pop("name", path.stem)
    panels = fields.pop("panels", [])
    if fields:
        raise InputError(
            f"{path}: unknown setting {next(iter(fields))!r}. A device's file has `format`, "
            "`name`, and a table [[panels]] for each panel."
        )
    return panels, name


def write_panels(panels: Sequence[Panel], name: str, path: Path) -> None:
    lines = [f"format = {FORMAT}", f"name = {_value(name)}"]
    for panel in panels:
        fields = panel.model_dump(exclude_none=True)
        lines += ["", "[[panels]]"]
        lines += [f"{key} = {_value(value)}" for key, value in fields.items() if key not in _GRIDS]
        for kind in _GRIDS:
            for grid in fields[kind]:
                lines += ["", f"[[panels.{kind}]]"]
                lines += [f"{key} = {_value(value)}" for key, value in grid.items()]
    with staged_file(path) as staged:
        staged.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _value(value: Any) -> str:
    """TOML writes numbers, lists and printable text as JSON does."""
    return json.dumps(value, ensure_ascii=False)
