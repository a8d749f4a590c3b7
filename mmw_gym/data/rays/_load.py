"""Loading ray-traced channels, from whatever holds them."""

import functools
import math
import os
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from mmw_gym.data.rays import _other_formats, _sionna
from mmw_gym.data.rays._channel_settings import READING, ChannelSettings, QdPhase
from mmw_gym.data.rays._channels import Channels
from mmw_gym.data.rays._links import SiteLinks, require_few_paths
from mmw_gym.data.rays.deepmimo import _deepmimo
from mmw_gym.data.rays.qd import _qd
from mmw_gym.data.rays.qd._json_form import is_qd_json
from mmw_gym.data.rays.qd._text_form import is_qd_text
from mmw_gym.data.rays.table import _arrays
from mmw_gym.data.tables._column_files import read_column_file
from mmw_gym.data.tables._text import scan_text
from mmw_gym.support._errors import InputError

_BUNDLED_CARRIER_HZ = 28e9
# The settings that only some kinds of source have a use for.
_TABLE, _COLUMNS, _QD, _OTHER = ("encoding", "columns"), ("columns",), ("encoding", "qd_phase"), ()
_Read = tuple[SiteLinks, tuple[str, ...]]  # the links, and which of those settings were used


def load_channels(
    source: Any,
    *,
    tx_azimuth_rad: float | None = None,
    median_snr_db: float | None = None,
    tx_power_dbm: float | None = None,
    noise_figure_db: float | None = None,
    carrier_hz: float | None = None,
    test_share: float | None = None,
    split_seed: int | None = None,
    qd_phase: QdPhase | None = None,
    encoding: str | None = None,
    frame_s: float | None = None,
    columns: Mapping[str, str] | None = None,
    transmitter: int | str | Sequence[int | str] | None = None,
    rx_area_m: Sequence[float] | None = None,
    scene: Any = None,
) -> Channels:
    """Read a site's ray-traced links. The reader is chosen by content.

    Args:
        source: the path of a channel table (CSV, Parquet or .npz), of a table of MATLAB's rays,
            of Q-D's output or its scenario's folder, or of a DeepMIMO 4 scenario's folder;
            "street-canyon", "street-routes" or "office-routes"; Sionna RT `Paths` or DeepMIMO
            datasets, alone or in a list; a mapping from the table's column names to arrays; or
            `Channels`, which keep the settings that are not given here.
        tx_azimuth_rad: where the transmit array faces, from +x toward +y. By default as the
            source states, or else 0.
        median_snr_db: the median link's SNR with its best beam. By default 0 dB.
        tx_power_dbm: with `noise_figure_db`, a link budget in place of `median_snr_db`.
        noise_figure_db: the receiver's, over thermal noise at 290 K.
        carrier_hz: the carrier, where the source states none. It serves to add a missing
            propagation phase. For Q-D, by default 60 GHz.
        test_share: about how many of the links `split="test"` holds. By default 0.2, or those
            that a table's column `split` marks.
        split_seed: chooses the places of the test links. By default 0.
        qd_phase: "add" the propagation phase to a Q-D file's phases, "conjugate" them or "keep"
            them. By default "auto", which tells from the scenario's settings or the file.
        encoding: of a text file that has no byte-order mark and is not UTF-8.
        frame_s: the time between a route's steps, where the source states none. By default 0.1.
            Given this, a list of Sionna RT's `Paths` is read as time steps.
        columns: our name for each of a table's columns that has another, by their name.
        transmitter: use only the links of this one, or of these. `mmw-gym channels` lists them.
        rx_area_m: use only the links whose receiver is in (least x, greatest x, least y,
            greatest y).
        scene: the Sionna RT scene that `Paths` were traced in, which knows where its transmitters
            face.

    Warns:
        UserWarning: of each assumption that can change a result. `describe()` lists them too.

    Raises:
        InputError: if the source is damaged, ambiguous, implausible or beyond the limits.
    """
    given = {
        name: value
        for name, value in locals().items()
        if name in ChannelSettings.model_fields and value is not None
    }
    batches = source if isinstance(source, list | tuple) else [source]
    if scene is not None and not all(map(_sionna.is_sionna, batches)):
        raise InputError("scene applies only to the Paths of Sionna RT. Leave it unset.")
    if isinstance(source, str | os.PathLike) and os.fspath(source) in BUNDLED:
        source = source if _holds_channels(Path(source)) else BUNDLED[os.fspath(source)]()
    if isinstance(source, Channels):
        channels = _with_settings(source, source._settings.overridden(given))
    else:
        channels = _from_source(source, scene, ChannelSettings(**given))
    channels._warn(*channels._assumptions)
    return channels


def _holds_channels(path: Path) -> bool:
    if not path.is_dir():
        return path.exists()
    return bool(_qd.find_qd_output(path)) or _deepmimo.is_deepmimo_folder(path)


def _from_source(source: Any, scene: Any, settings: ChannelSettings) -> Channels:
    name, (links, used) = _read(source, scene, settings)
    if not len(links):
        causes = ", or ".join(
            ["it is empty, or all of it is padding", *links.skipped.keys() - {"no path"}]
        )
        raise InputError(f"{name} holds no path: {causes}.")
    if links.carrier_hz is None:
        links = links.with_notes(carrier_hz=settings.carrier_hz)
    _require_carrier(name, links, settings)
    _require_untimed_routes(name, links, settings)
    channels = Channels(name, links, settings)
    for setting, kind in (("columns", "tables"), ("qd_phase", "Q-D"), ("encoding", "text files")):
        if setting not in used and getattr(settings, setting) not in (None, "auto"):
            channels._warn(f"{setting} has no effect, since it applies only to {kind}.")
    return channels


def street_canyon() -> Channels:
    """The bundled links, traced with Sionna RT at 28 GHz, in fixed training and test parts."""
    return _bundled("street-canyon")


def street_routes() -> Channels:
    """The bundled routes, traced with Sionna RT at 28 GHz, in fixed training and test parts."""
    return _bundled("street-routes")


def office_routes() -> Channels:
    """The bundled routes of an office, traced with Sionna RT at 28 GHz. All are for testing."""
    return _bundled("office-routes")


BUNDLED = {
    "street-canyon": street_canyon,
    "street-routes": street_routes,
    "office-routes": office_routes,
}


@functools.cache
def _bundled(name: str) -> Channels:
    with resources.as_file(resources.files("mmw_gym.data") / f"bundled/{name}.csv.gz") as path:
        channels = load_channels(path, carrier_hz=_BUNDLED_CARRIER_HZ)
    return Channels(name, channels._all_links, channels._settings)


def _with_settings(channels: Channels, settings: ChannelSettings) -> Channels:
    if settings == channels._settings:
        return channels
    _require_carrier(channels.source, channels._links, settings)
    _require_untimed_routes(channels.source, channels._links, settings)
    for name in READING:
        confirmed = name == "carrier_hz" and channels._links.carrier_hz
        if getattr(settings, name) != getattr(channels._settings, name) and not confirmed:
            raise InputError(
                f"{name} applies while a source is read. Load {channels.source} again with it."
            )
    return Channels(channels.source, channels._all_links, settings, set(channels._warned))


def _require_carrier(name: str, links: SiteLinks, settings: ChannelSettings) -> None:
    own_hz, stated_hz = links.carrier_hz, settings.carrier_hz
    if own_hz and stated_hz and not math.isclose(own_hz, stated_hz, rel_tol=1e-6):
        raise InputError(
            f"{name} was traced at {own_hz / 1e9:g} GHz, not at carrier_hz={stated_hz:g}. "
            "Leave carrier_hz unset."
        )


def _require_untimed_routes(name: str, links: SiteLinks, settings: ChannelSettings) -> None:
    if settings.frame_s is not None and (links.steps is None or links.steps.timed):
        cause = "has no routes" if links.steps is None else "states the times of its routes"
        remedy = "Leave it unset"
        if name == _sionna.SOURCE:
            remedy += ", or give it to load_channels with a list of Paths, one for each time step"
        raise InputError(f"frame_s does not apply, since {name} {cause}. {remedy}.")


def _read(source: Any, scene: Any, settings: ChannelSettings) -> tuple[str, _Read]:
    if isinstance(source, str | os.PathLike):
        try:
            path = Path(source).expanduser()
            read = _read_folder(path, settings) if path.is_dir() else _read_file(path, settings)
            return Path(os.path.abspath(path)).name, read  # noqa: PTH100
        except (OSError, RuntimeError) as error:
            raise InputError(f"Cannot read {source}: {error}.") from None
    if _deepmimo.is_deepmimo_dataset(source):
        links = _deepmimo.read_deepmimo_dataset(source, settings.carrier_hz)
        return _deepmimo.SOURCE, (links, _OTHER)
    batches = source if isinstance(source, list | tuple) else [source]
    if batches and all(map(_sionna.is_sionna, batches)):
        as_steps = settings.frame_s is not None and len(batches) > 1
        links = _sionna.read_sionna(batches, scene, settings.carrier_hz, as_steps)
        return _sionna.SOURCE, (links, _OTHER)
    _other_formats.refuse_deepmimo_3_dataset(source)
    if hasattr(source, "keys"):
        return _arrays.SOURCE, (_arrays.read_arrays(source, settings), _COLUMNS)
    raise InputError(
        f"Cannot read channels from a {type(source).__name__}. Give a path, Sionna RT's Paths "
        "(not their cir(), which has no angles), a DeepMIMO dataset, or a dict of arrays."
    )


def _read_folder(folder: Path, settings: ChannelSettings) -> _Read:
    if outputs := _qd.find_qd_output(folder):
        if outputs[0].name.startswith("qdOutput"):
            return _read_file(outputs[0], settings)
        files = [scan_text(output, settings.encoding) for output in outputs]
        return _qd.read_qd(files, True, settings), _QD
    if _deepmimo.is_deepmimo_folder(folder):
        return _deepmimo.read_deepmimo_folder(folder, settings.carrier_hz), _OTHER
    _other_formats.refuse_other_format(folder)
    raise InputError(
        f"The folder {folder} is neither a Q-D scenario, with qdOutput.json or Tx0Rx1.txt in "
        "Output/Ns3/QdFiles, nor a DeepMIMO 4 scenario, with params.json. "
        "For a channel table, name the file."
    )


def _read_file(path: Path, settings: ChannelSettings) -> _Read:
    if not path.is_file():
        cause = "is not a regular file. Save it to one" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}.")
    _other_formats.refuse_other_format(path)
    if _deepmimo.is_deepmimo_file(path):
        raise InputError(f"{path} is one file of a DeepMIMO 4 scenario. Name its folder instead.")
    if (columns := read_column_file(path, require_few_paths)) is not None:
        return _arrays.read_arrays(columns, settings, str(path)), _COLUMNS
    file = scan_text(path, settings.encoding)
    with file.open() as text:
        start = text.read(4096)
    if not start.strip():
        raise InputError(f"{path} is empty.")
    if (as_text := is_qd_text(path, start)) or is_qd_json(start):
        return _qd.read_qd([file], as_text, settings), _QD
    from mmw_gym.data.rays.table._text_table import read_table  # pyarrow is slow to import

    return read_table(file, settings), _TABLE
