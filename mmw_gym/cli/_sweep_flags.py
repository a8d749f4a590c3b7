"""The flags that say how to read measured sweeps."""

import math
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mmw_gym.cli._channel_flags import gather_columns
from mmw_gym.cli._flags import Command, flag, with_flags
from mmw_gym.support._errors import InputError
from mmw_gym.support._tables import printable

if TYPE_CHECKING:
    from mmw_gym.data.sweeps._sweeps import Sweeps

_OWN_FLAGS = {
    "split_by": flag(str, "Sweeps: split by route (the default), or at random by sweep.", "UNIT"),
    "noise_floor": flag(float, "Sweeps: in the powers' unit. By default each sweep's least."),
    "field_of_view_deg": flag(float, "Sweeps: the angle that the beams span. By default 90."),
    "reverse_beams": Annotated[
        bool | None,
        Option(help="Sweeps: whether the beams are numbered clockwise. By default fitted."),
    ],
    "bearing_std_deg": flag(float, "Sweeps: the error of a fix's bearing. By default fitted."),
    "variable": flag(str, "Sweeps: which variable, stem or array holds the powers.", "NAME"),
    "beam_axis": flag(str, "Sweeps: the axis of the beams, from 0, or several as 0,1.", "AXES"),
    "power_unit": flag(str, "Sweeps: db or linear, whatever the file says.", "UNIT"),
    "beam_order": flag(str, "Sweeps: the beams by direction, as 2,0,1; or file.", "PLACES"),
    "fix_lag": flag(int, "Sweeps: pair each with the fix this many rows later.", "ROWS"),
}
# In a command that plays episodes, other groups declare these.
_SHARED_FLAGS = {
    "tx_azimuth_deg": flag(float, "Where the array faces, from east to north. By default fitted."),
    "median_snr_db": flag(float, "The median sweep's best SNR. By default 0."),
    "frame_s": flag(float, "Seconds between sweeps that have no times. By default 0.1."),
    "test_share": flag(float, "Split at random, with this share for testing."),
    "split_seed": flag(int, "Split at random, with this seed."),
    "encoding": flag(str, "The code page of a table that is not UTF-8.", "NAME"),
    "column": flag(list[str], "Rename a table's column. Repeatable.", "THEIRS=OURS"),
}
READING_FLAGS = _OWN_FLAGS | _SHARED_FLAGS
_OF_PLAY = _OWN_FLAGS | {
    "antennas": flag(int, "Sweeps: the size of the array that measured them. By default 16.")
}
SWEEP_FLAGS = {"sweeps": flag(Path, "Measured beam sweeps, in place of a scenario."), **_OF_PLAY}


def with_sweep_flags(command: Command) -> Command:
    """Add the sweeps' flags alone, as the command's `settings` for `load_sweeps`."""
    return with_flags(command, "settings", READING_FLAGS, sweep_settings)


def load_quietly(path: Path, settings: dict[str, Any]) -> "Sweeps":
    """Load sweeps for a command, which prints their notes itself."""
    from mmw_gym.data.sweeps._load import load_sweeps

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?!encoding=)", UserWarning)
        return load_sweeps(path, **settings)


def load_aloud(path: Path, settings: dict[str, Any]) -> "Sweeps":
    """Load sweeps, and print their notes on standard error."""
    sweeps = load_quietly(path, settings)
    for assumption in sweeps.describe()["notes"]:
        print(f"Note: {printable(assumption)}", file=sys.stderr)
    return sweeps


def is_read(file: Path, path: Path) -> bool:
    """Whether the file is the source, or the index of a scenario."""
    from mmw_gym.data.sweeps.deepsense._layouts import POWER_STEM

    if not file.is_file() or not path.exists():
        return False
    if not path.is_dir():
        return file.samefile(path)
    with file.open("rb") as stream:
        return POWER_STEM.encode() in stream.read(1 << 14).lower().replace(b"\0", b"")


def take_sweep_flags(given: dict[str, Any]) -> None:
    """Replace the sweeps' path and flags among those given with the loaded sweeps."""
    if "sweeps" not in given:
        for name in _OF_PLAY.keys() & given.keys():
            raise InputError(f"--{name.replace('_', '-')} applies only with --sweeps.")
        return
    for name in ("scenario", "channels"):
        if name in given:
            raise InputError(f"Both --{name} and --sweeps are given: choose one of them.")
    site = {name: given.pop(name) for name in _OF_PLAY | _SHARED_FLAGS if name in given}
    given["sweeps"] = load_aloud(given["sweeps"], sweep_settings(site))


def sweep_settings(given: dict[str, Any]) -> dict[str, Any]:
    for stem in ("tx_azimuth", "bearing_std"):
        if f"{stem}_deg" in given:
            given[f"{stem}_rad"] = math.radians(given.pop(f"{stem}_deg"))
    gather_columns(given)
    return given
