"""Loading ray-traced channels, from whatever holds them."""

import functools
import math
import os
from importlib import resources
from pathlib import Path
from typing import Any

from mmw_gym.scenarios.channels import _arrays, _deepmimo, _qd, _sionna
from mmw_gym.scenarios.channels._channel_settings import READING, ChannelSettings, QdPhase
from mmw_gym.scenarios.channels._channels import Channels
from mmw_gym.scenarios.channels._links import SiteLinks
from mmw_gym.scenarios.channels._text import scan_text
from mmw_gym.support._errors import InputError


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
) -> Channels:
    """Read a site's ray-traced links. The reader is chosen by content.

    Args:
        source: the path of a channel table, of a Q-D `qdOutput.json` or its scenario's folder, or
            of a DeepMIMO 4 scenario's folder; Sionna RT `Paths`, or a list of them; a DeepMIMO
            dataset; a mapping from the table's column names to arrays; or `Channels`, which keep
            the settings that are not given here.
        tx_azimuth_rad: where the transmit array faces, from +x toward +y. By default 0.
        median_snr_db: the median link's SNR with its best beam. By default 0 dB.
        tx_power_dbm: with `noise_figure_db`, a link budget in place of `median_snr_db`.
        noise_figure_db: the receiver's, over thermal noise at 290 K.
        carrier_hz: the carrier, where the source states none. For Q-D, by default 60 GHz.
        test_share: about how many of the links `split="test"` holds. By default 0.2, or those
            that a table's column `split` marks.
        split_seed: chooses the places of the test links. By default 0.
        qd_phase: "add" the propagation phase to a Q-D file's phases, "conjugate" them or "keep"
            them. By default "auto", which tells from the file.
        encoding: of a text file that has no byte-order mark and is not UTF-8.
        frame_s: the time between a route's steps, where the source states none. By default 0.1.

    Raises:
        InputError: if the source is damaged, ambiguous, implausible or beyond the limits.
    """
    given = {
        name: value
        for name, value in locals().items()
        if name in ChannelSettings.model_fields and value is not None
    }
    if isinstance(source, Channels):
        return _with_settings(source, source._settings.overridden(given))
    settings = ChannelSettings(**given)
    name, links = _read(source, settings)
    if not len(links):
        raise InputError(f"{name} holds no path: it is empty, or all of it is padding.")
    if links.carrier_hz is None:
        links = links.with_notes(carrier_hz=settings.carrier_hz)
    _require_carrier(name, links, settings)
    _require_untimed_routes(name, links, settings)
    return Channels(name, links, settings)


def street_canyon() -> Channels:
    """The bundled links, traced with Sionna RT at 28 GHz, in fixed training and test parts."""
    return _bundled("street-canyon")


def street_routes() -> Channels:
    """The bundled routes, traced with Sionna RT at 28 GHz, in fixed training and test parts."""
    return _bundled("street-routes")


BUNDLED = {"street-canyon": street_canyon, "street-routes": street_routes}


@functools.cache
def _bundled(name: str) -> Channels:
    with resources.as_file(resources.files("mmw_gym.scenarios") / f"data/{name}.csv.gz") as path:
        channels = load_channels(path, carrier_hz=28e9)
    return Channels(name, channels._links, channels._settings)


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
    return Channels(channels.source, channels._links, settings, set(channels._warned))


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
        raise InputError(f"frame_s does not apply, since {name} {cause}. Leave it unset.")


def _read(source: Any, settings: ChannelSettings) -> tuple[str, SiteLinks]:
    if isinstance(source, str | os.PathLike):
        try:
            path = Path(source).expanduser()
            return Path(os.path.abspath(path)).name, _read_path(path, settings)  # noqa: PTH100
        except (OSError, RuntimeError) as error:
            raise InputError(f"Cannot read {source}: {error}.") from None
    if _deepmimo.is_deepmimo_dataset(source):
        return _deepmimo.SOURCE, _deepmimo.read_deepmimo_dataset(source, settings.carrier_hz)
    batches = source if isinstance(source, list | tuple) else [source]
    if batches and all(map(_sionna.is_sionna, batches)):
        return _sionna.SOURCE, _sionna.read_sionna(batches, settings.carrier_hz)
    if hasattr(source, "keys"):
        return _arrays.SOURCE, _arrays.read_arrays(source)
    raise InputError(
        f"Cannot read channels from a {type(source).__name__}. Give a path, Sionna RT's Paths "
        "(not their cir(), which has no angles), a DeepMIMO dataset, or a dict of arrays."
    )


def _read_path(path: Path, settings: ChannelSettings) -> SiteLinks:
    if path.is_dir():
        if output := _qd.find_qd_output(path):
            return _read_path(output, settings)
        if _deepmimo.is_deepmimo_folder(path):
            return _deepmimo.read_deepmimo_folder(path, settings.carrier_hz)
        raise InputError(
            f"The folder {path} is neither a Q-D scenario, with Output/Ns3/QdFiles/qdOutput.json, "
            "nor a DeepMIMO 4 scenario, with params.json. For a channel table, name the file."
        )
    if not path.is_file():
        cause = "is not a regular file. Save it to one" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}.")
    file = scan_text(path, settings.encoding)
    with file.open() as text:
        start = "".join(text.read(4096).split())
    if not start:
        raise InputError(f"{path} is empty.")
    if '"Delay":' in start or (start.startswith(('{"', '[{"')) and "aod" not in start):
        return _qd.read_qd(file, settings.carrier_hz, settings.qd_phase)
    from mmw_gym.scenarios.channels._table import read_table  # pyarrow is slow to import

    return read_table(file)
