"""A scenario as Morais and Alkhateeb publish it: a .npy file for each column of its index."""

import re
from pathlib import Path

import numpy as np

from mmw_gym.data.rays._routes import indexed
from mmw_gym.data.sweeps._columns import Layout, require_few_powers
from mmw_gym.data.sweeps._recording import Rows
from mmw_gym.data.sweeps._sweep_settings import SweepSettings, require_unset
from mmw_gym.data.sweeps.deepsense import _layouts
from mmw_gym.data.sweeps.deepsense._units import fill_rows
from mmw_gym.data.tables._column_files import LONE_ARRAY, read_array_file
from mmw_gym.data.tables._names import listed
from mmw_gym.support._errors import InputError

# Such as scenario1_unit1_pwr_60ghz_1-2422.npy
_NAME = re.compile(
    r"(?P<site>scenario\d+)_(?P<column>unit\d_\w+?|seq_index)(?P<samples>_\d+-\d+)?\.npy"
)


def find_arrays(path: Path) -> dict[str, Path]:
    """The files of one scenario by column, given one of them or their folder. Or nothing."""
    named = _NAME.fullmatch(path.name) if path.is_file() else None
    if not named and (not path.is_dir() or any(path.glob("scenario*.csv"))):
        return {}
    folder = path.parent if named else path
    sites: dict[tuple[str, str], dict[str, Path]] = {}
    for file in sorted(folder.glob("scenario*.npy")):
        if match := _NAME.fullmatch(file.name):
            sites.setdefault((match["site"], match["samples"]), {})[match["column"]] = file
    if named:
        return sites[named["site"], named["samples"]]
    if len(sites) > 1:
        example = next(iter(sites.values())).popitem()[1].name
        raise InputError(
            f"{path} holds the arrays of several sites: {listed(site for site, _ in sites)}. "
            f"Name a file of the one to read, such as {example}."
        )
    return next(iter(sites.values()), {})


def read_gathered(files: dict[str, Path], settings: SweepSettings) -> Rows:
    """The rows of the files that `find_arrays` found."""
    source = str(files[max(files, key=_layouts.is_power)])
    require_unset(source, settings, "encoding", "columns", "beam_axis")
    columns = _layouts.index_columns(source, list(files), settings.variable)
    values = {name: _read(files[name]) for name in columns.used}
    shape = values[columns.powers[0]].shape
    if len(shape) != 2 or shape[1] < 2:
        raise InputError(f"{source} has the shape {shape}, not sweeps by beams.")
    require_few_powers(source, *shape)
    for name in columns.used:
        width = shape[1] if name in columns.powers else 1 + (name in (columns.tx, *columns.rx))
        values[name] = _by_sweep(files[name], values[name], shape[0], width, name == columns.tx)

    rows = Rows(source, Layout((), False, ()), np.empty((0, 0)), "index {}".format)
    fill_rows(rows, columns, values)
    if columns.route:
        labels = [f"{number:.15g}" for number in values[columns.route][:, 0].tolist()]
        rows.labels, rows.route = indexed(labels)
    return rows


def _read(path: Path) -> np.ndarray:
    arrays = read_array_file(path)
    array = None if arrays is None else arrays.get(LONE_ARRAY)
    if array is None or array.dtype.kind not in "iuf" or not array.size:
        raise InputError(f"{path} is not a NumPy array of real numbers. Download it again.")
    return array.astype(np.float64)


def _by_sweep(path: Path, array: np.ndarray, sweeps: int, width: int, fixed: bool) -> np.ndarray:
    """The first `width` numbers of each sweep. What is `fixed` may be stated just once."""
    if fixed and array.size <= 3:
        array = np.tile(array.ravel(), (sweeps, 1))
    if not array.ndim or len(array) != sweeps or array.size < sweeps * width:
        raise InputError(f"{path} has the shape {array.shape}, but there are {sweeps:,} sweeps.")
    return array.reshape(sweeps, -1)[:, :width]
