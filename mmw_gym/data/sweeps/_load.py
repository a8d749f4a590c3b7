"""Loading measured sweeps, from whatever holds them."""

import os
import posixpath
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from mmw_gym.data.sweeps import _arrays
from mmw_gym.data.sweeps._assembly import assemble
from mmw_gym.data.sweeps._recording import Rows
from mmw_gym.data.sweeps._sweep_settings import SplitBy, SweepSettings
from mmw_gym.data.sweeps._sweeps import Sweeps, calibrate
from mmw_gym.data.sweeps.deepsense._scenario_files import FolderFiles, ScenarioFiles, ZipFiles
from mmw_gym.data.tables._column_files import read_column_file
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
) -> Sweeps:
    """Read a site's measured beam sweeps. The reader is chosen by content.

    Args:
        source: the path of a sweep table, or of a DeepSense 6G scenario's folder, index or zip; a
            data frame, or a mapping from the table's column names to arrays; an array of sweeps by
            beams; or `Sweeps`, which keep the settings that are not given here. A part that is
            given a new setting becomes a site of its own, which is split and fitted afresh.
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
        if settings.encoding != source._settings.encoding:
            raise InputError(f"encoding applies while a file is read. Load {source.source} again.")
        sweeps, told = calibrate(source.source, source._original, settings), source._doubts
    else:
        settings = SweepSettings(**given)
        name, rows = _read(source, settings.encoding)
        sweeps, told = calibrate(name, assemble(rows), settings), ()
    for doubt in sweeps._doubts:
        if doubt not in told:
            warn(f"{sweeps.source}: {doubt}")
    return sweeps


def _read(source: Any, encoding: str | None) -> tuple[str, Rows]:
    if isinstance(source, str | os.PathLike):
        try:
            path = Path(source).expanduser()
            return Path(os.path.abspath(path)).name, _read_path(path, encoding)  # noqa: PTH100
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
    _require_no_encoding(_arrays.SOURCE, encoding)
    return _arrays.SOURCE, _arrays.read_arrays(source)


def _read_path(path: Path, encoding: str | None) -> Rows:
    from mmw_gym.data.sweeps import _table  # pyarrow is slow to import
    from mmw_gym.data.sweeps.deepsense import _deepsense

    if path.is_dir():
        return _read_scenario(path, FolderFiles(path), encoding)
    if not path.is_file():
        cause = "is not a regular file. Save it to one" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}.")
    if (columns := read_column_file(path)) is not None:
        _require_no_encoding(str(path), encoding)
        return _arrays.read_arrays(columns, str(path))
    with path.open("rb") as stream:
        if stream.read(4) in (b"PK\x03\x04", b"PK\x05\x06"):
            return _read_zip(path, encoding)
    file = scan_text(path, encoding)
    if not _table.is_deepsense_index(file):
        return _table.read_table(file)
    with file.open() as text:
        return _deepsense.read_deepsense(str(path), text, FolderFiles(path.parent))


def _read_zip(path: Path, encoding: str | None) -> Rows:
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
        return _read_scenario(path, ZipFiles(path, archive), encoding)


def _read_scenario(path: Path, files: ScenarioFiles, encoding: str | None) -> Rows:
    from mmw_gym.data.sweeps.deepsense import _deepsense

    index = _deepsense.find_index(str(path), files)
    if isinstance(files, FolderFiles):
        return _read_path(path / index, encoding)
    _require_no_encoding(str(path), encoding)
    source = f"{path}/{index}"
    text = _deepsense.open_index(source, files, index)
    return _deepsense.read_deepsense(source, text, files, posixpath.dirname(index))


def _require_no_encoding(source: str, encoding: str | None) -> None:
    if encoding is not None:
        raise InputError(f"encoding applies only to a text file, not to {source}. Leave it unset.")
