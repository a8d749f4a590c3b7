"""Loading measured sweeps, from whatever holds them."""

import os
import posixpath
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mmw_gym.data.sweeps import _arrays
from mmw_gym.data.sweeps._assembly import assemble
from mmw_gym.data.sweeps._fix_lag import with_fix_lag
from mmw_gym.data.sweeps._recording import Rows
from mmw_gym.data.sweeps._sweep_settings import (
    READING,
    PowerUnit,
    SplitBy,
    SweepSettings,
    require_unset,
)
from mmw_gym.data.sweeps._sweeps import Sweeps, calibrate, own_settings
from mmw_gym.data.sweeps.deepsense._scenario_files import FolderFiles, ScenarioFiles, ZipFiles
from mmw_gym.data.tables._column_files import read_array_file
from mmw_gym.data.tables._text import scan_text
from mmw_gym.support._errors import InputError
from mmw_gym.support._warnings import warn


def load_sweeps(
    source: Any,
    *,
    noise_floor: float | None = None,
    median_snr_db: float | None = None,
    field_of_view_deg: float | None = None,
    antennas: int | None = None,
    tx_azimuth_rad: float | None = None,
    reverse_beams: bool | None = None,
    bearing_std_rad: float | None = None,
    frame_s: float | None = None,
    split_by: SplitBy | None = None,
    test_share: float | None = None,
    split_seed: int | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    variable: str | None = None,
    beam_axis: int | Sequence[int] | None = None,
    power_unit: PowerUnit | None = None,
    beam_order: Sequence[int] | Literal["file"] | None = None,
    fix_lag: int | None = None,
) -> Sweeps:
    """Read a site's measured beam sweeps. The reader is chosen by content.

    A table that `simulate_sweeps` made states its own defaults, which keep its SNRs as they are.

    Args:
        source: the path of a sweep table, of a .mat or .npy file, or of a DeepSense 6G scenario's
            folder, index or zip; a data frame, or a mapping from the table's column names to
            arrays; an array of sweeps by beams; or `Sweeps`, which keep the settings that are not
            given here. A part that is given a new setting becomes a site of its own, which is
            split and fitted afresh.
        noise_floor: taken from every power, in the powers' own unit. By default each sweep's least.
        median_snr_db: the median sweep's SNR with its best beam. By default 0 dB.
        field_of_view_deg: the angle from the first beam to the last. By default 90.
        antennas: the size of the array that measured, for the receiver's belief. By default 16.
        tx_azimuth_rad: where the array faces, from east toward north, or from +x toward +y.
        reverse_beams: whether the beams' numbers run clockwise, seen from above.
        bearing_std_rad: the error of a fix's bearing, which gives the position's covariance.
            This and the two before it are by default fitted to the training routes.
        frame_s: the time between sweeps, where the source states none. By default 0.1.
        split_by: "route", the default, keeps routes whole. "sweep" makes each sweep a route of its
            own, and splits at random.
        test_share: split at random, with this share for testing. By default 0.2.
        split_seed: split at random, with this seed. By default 0.
        encoding: of a table that has no byte-order mark and is not UTF-8.
        columns: our name for each of a table's columns that has another, by their name.
        variable: which powers to read, where there are several sets: a variable of a .mat or .npz
            file, the stem of numbered columns, or one of DeepSense's arrays, such as "unit1_pwr2".
        beam_axis: the axis of a matrix that counts the beams, from 0. By default the last. Of
            several, as for pairs of beams, the first that is named runs fastest.
        power_unit: "db" or "linear", whatever the columns' names say and the values suggest.
        beam_order: the beams' places in the source, from 0, in order of direction; or "file", to
            confirm the source's order.
        fix_lag: pair each sweep with the fix this many rows later in its route, or earlier if it
            is negative. `mmw-gym sweeps` looks for such a lag.

    Warns:
        UserWarning: of each assumption that can change a result. `describe()` lists them too.

    Raises:
        InputError: if the source is damaged, ambiguous, implausible or beyond the limits.
    """
    given = {
        name: value
        for name, value in locals().items()
        if name in SweepSettings.model_fields and value is not None
    }
    if isinstance(source, Sweeps):
        settings = SweepSettings(**source._settings.model_dump() | given)
        if settings == source._settings:
            return source
        sweeps = _with_settings(source, settings)
        told = source._doubts
    else:
        settings = SweepSettings(**given)
        name, rows = _read(source, settings)
        recording = with_fix_lag(name, assemble(rows, settings), settings.fix_lag)
        sweeps = calibrate(name, recording, SweepSettings(**own_settings(recording) | given))
        told = ()
    for doubt in sweeps._doubts:
        if doubt not in told:
            warn(f"{sweeps.source}: {doubt}")
    return sweeps


def _with_settings(sweeps: Sweeps, settings: SweepSettings) -> Sweeps:
    earlier = sweeps._settings
    # A lag leaves some fixes out, so it can be applied once and not undone.
    for name in (*READING, "fix_lag") if earlier.fix_lag else READING:
        if getattr(settings, name) != getattr(earlier, name):
            raise InputError(f"{name} applies while a file is read. Load {sweeps.source} again.")
    lag = settings.fix_lag - earlier.fix_lag
    return calibrate(sweeps.source, with_fix_lag(sweeps.source, sweeps._original, lag), settings)


def _read(source: Any, settings: SweepSettings) -> tuple[str, Rows]:
    if isinstance(source, str | os.PathLike):
        try:
            path = Path(source).expanduser()
            return Path(os.path.abspath(path)).name, _read_path(path, settings)  # noqa: PTH100
        except (OSError, RuntimeError) as error:
            raise InputError(f"Cannot read {source}: {error}.") from None
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
    elif isinstance(source, np.ndarray | list):
        source = {"power": source}
    elif not hasattr(source, "keys"):  # Arrow's tables, and Polars' data frames
        names = getattr(source, "column_names", None) or getattr(source, "columns", None)
        if names is None:
            raise InputError(
                f"Cannot read sweeps from a {type(source).__name__}. "
                "Give a path, a data frame, or a dict of arrays."
            )
        source = {name: source[name] for name in names}
    require_unset(_arrays.SOURCE, settings, "encoding")
    return _arrays.SOURCE, _arrays.read_arrays(source, settings)


def _read_path(path: Path, settings: SweepSettings) -> Rows:
    from mmw_gym.data.sweeps import _table  # pyarrow is slow to import
    from mmw_gym.data.sweeps.deepsense import _deepsense, _gathered

    if gathered := _gathered.find_arrays(path):
        return _gathered.read_gathered(gathered, settings)
    if path.is_dir():
        return _read_scenario(path, FolderFiles(path), settings)
    if not path.is_file():
        cause = "is not a regular file. Save it to one" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}.")
    if (arrays := read_array_file(path)) is not None:
        require_unset(str(path), settings, "encoding")
        return _arrays.read_arrays(arrays, settings, str(path))
    with path.open("rb") as stream:
        if stream.read(4) in (b"PK\x03\x04", b"PK\x05\x06"):
            return _read_zip(path, settings)
    file = scan_text(path, settings.encoding)
    if not _table.is_deepsense_index(file, settings):
        require_unset(str(path), settings, "beam_axis")
        return _table.read_table(file, settings)
    with file.open() as text:
        return _deepsense.read_deepsense(str(path), text, FolderFiles(path.parent), settings)


def _read_zip(path: Path, settings: SweepSettings) -> Rows:
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError(
            f"{path} is a damaged zip, or is one piece of several ({error}). "
            "Download it again, or join its pieces."
        ) from None
    with archive:
        if "[Content_Types].xml" in archive.namelist() or "content.xml" in archive.namelist():
            raise InputError(f"{path} is a workbook. Save the sheet as CSV.")
        return _read_scenario(path, ZipFiles(path, archive), settings)


def _read_scenario(path: Path, files: ScenarioFiles, settings: SweepSettings) -> Rows:
    from mmw_gym.data.sweeps.deepsense import _deepsense

    index = _deepsense.find_index(str(path), files)
    if isinstance(files, FolderFiles):
        return _read_path(path / index, settings)
    require_unset(str(path), settings, "encoding")
    source = f"{path}/{index}"
    text = _deepsense.open_index(source, files, index)
    return _deepsense.read_deepsense(source, text, files, settings, posixpath.dirname(index))
