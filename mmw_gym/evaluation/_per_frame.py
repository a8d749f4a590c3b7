"""A row for every frame that a policy played, and the figures that only those rows give."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib import recfunctions
from rich.console import Group

from mmw_gym.evaluation._cells import cell
from mmw_gym.evaluation._saving import DOCUMENTS, FIGURE_ENDINGS
from mmw_gym.evaluation._statistics import summarise
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import PathLike, staged_file
from mmw_gym.support._tables import titled_table
from mmw_gym.tasks._engine import Engine
from mmw_gym.tasks._metrics import MISALIGNED_DB, SHARES, Column, Metric

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
FIELD = "per_frame"  # of an episode's outcome, on its way from a worker
_FIGURES = ("snr_db", "best_snr_db", "transactions", "lost", "empty", "score")
_OUTAGE = Metric("outage", Column("outage (%)", ".1f", 100), limits=SHARES, weight="frames")
_RECOVERY = Metric(
    "recovery_s", Column("recovery (ms)", ".0f", 1000), limits=(0, math.inf), weight="recoveries"
)


def with_frames(outcomes: np.ndarray, engine: Engine, episodes: np.ndarray) -> np.ndarray:
    """The outcomes of the engine's first rows, each with the rows of its frames."""
    records, beam = zip(*map(engine.frame_records, range(len(outcomes))), strict=True)
    counts = np.array([len(own) for own in records])
    played = np.concatenate(records)
    kept = ["time_s", *beam[0], *_FIGURES]
    fields = [("episode", np.int64), ("frame", np.int64), *((k, played.dtype[k]) for k in kept)]
    frames = np.empty(len(played), fields)
    firsts = np.cumsum(counts) - counts
    frames["episode"] = np.repeat(episodes, counts)
    frames["frame"] = np.arange(len(frames)) - np.repeat(firsts, counts)
    for key in kept:
        frames[key] = played[key]
    joined = np.empty(len(outcomes), [*outcomes.dtype.descr, (FIELD, object)])
    for key in outcomes.dtype.names or ():
        joined[key] = outcomes[key]
    for row, own in enumerate(np.split(frames, firsts[1:])):
        joined[FIELD][row] = own
    return joined


def split_frames(outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The outcomes as they would be without frames, and the frames: [frame] or [seed, frame]."""
    frames = np.concatenate(outcomes[FIELD].ravel().tolist()).reshape(*outcomes.shape[:-1], -1)
    return recfunctions.drop_fields(outcomes, FIELD, usemask=False), frames


def delivered_snr_db(frames: np.ndarray) -> np.ndarray:
    """A frame that was lost, or in which no path arrived, delivers none."""
    return np.where(frames["lost"] | frames["empty"], -math.inf, frames["snr_db"])


def frame_summary(
    frames: np.ndarray, units: np.ndarray | None, outage_db: float | None
) -> dict[str, Any]:
    """The falls and the time to recover from them, and with a threshold the share in outage."""
    tallies = np.array([_tallies(own, outage_db) for own in np.atleast_2d(frames)])
    summary: dict[str, Any] = {
        "falls": int(tallies["falls"].sum()),
        "unrecovered": int(tallies["falls"].sum() - tallies["recoveries"].sum()),
        "recovery_s": math.nan,
        "recovery_s_ci95": [math.nan, math.nan],
    }
    metrics = [] if outage_db is None else [_OUTAGE]
    if tallies["recoveries"].any(axis=1).all():
        metrics.append(_RECOVERY)
    units = np.arange(tallies.shape[1]) if units is None else units
    summary |= summarise(metrics, tallies if frames.ndim > 1 else tallies[0], units)
    if _RECOVERY in metrics and len(np.unique(units[tallies["recoveries"].any(axis=0)])) < 2:
        summary["recovery_s_ci95"] = list(_RECOVERY.limits)
    return summary


def _tallies(frames: np.ndarray, outage_db: float | None) -> np.ndarray:
    """For each episode. A fall starts at the first frame over 3 dB short after one that was not."""
    episode = np.cumsum(frames["frame"] == 0) - 1
    count = episode[-1] + 1
    names = "frames", "outage", "falls", "recoveries", "recovery_s"
    tallies = np.zeros(count, [(name, float) for name in names])
    snr_db = delivered_snr_db(frames)
    tallies["frames"] = np.bincount(episode)
    if outage_db is not None:
        tallies["outage"] = np.bincount(episode, snr_db < outage_db) / tallies["frames"]

    live = ~frames["empty"]
    short = snr_db[live] < frames["best_snr_db"][live] - MISALIGNED_DB
    episode = episode[live]
    time_s = frames["time_s"][live]
    turns = 1 + np.flatnonzero((short[1:] != short[:-1]) & (episode[1:] == episode[:-1]))
    # Within an episode the turns alternate, so a fall's next turn is its recovery.
    mended = short[turns[:-1]] & (episode[turns[:-1]] == episode[turns[1:]])
    starts = turns[:-1][mended]
    ends = turns[1:][mended]
    tallies["falls"] = np.bincount(episode[turns[short[turns]]], minlength=count)
    tallies["recoveries"] = np.bincount(episode[starts], minlength=count)
    total_s = np.bincount(episode[starts], time_s[ends] - time_s[starts], minlength=count)
    tallies["recovery_s"] = total_s / np.maximum(tallies["recoveries"], 1)
    return tallies


def frame_table(rows: Mapping[str, Mapping[str, Any]], outage_db: float | None) -> Group:
    """From each policy's summary."""
    metrics = [_RECOVERY] if outage_db is None else [_RECOVERY, _OUTAGE]
    note = (
        f"A fall is to over {MISALIGNED_DB:g} dB below the best beam, and recovery is the mean "
        "time to come back, of those that did."
    )
    if outage_db is not None:
        note += f" Outage is the share of frames below {outage_db:g} dB, or with no data."
    return titled_table(
        "Frame by frame",
        ["policy", "falls", "never back", *(metric.shown.header for metric in metrics)],
        (
            [name, f"{row['falls']:,}", f"{row['unrecovered']:,}"]
            + [cell(row, metric) for metric in metrics]
            for name, row in rows.items()
        ),
        note=note,
    )


def check_frames_path(path: Path) -> None:
    if path.suffix.lower() in (*DOCUMENTS, ".json"):
        raise InputError(
            f"{path} cannot hold every frame. For their rows end the name in .csv, .tsv, .gz, "
            f".parquet or .npz, and for a figure in {', '.join(FIGURE_ENDINGS)}."
        )


def snr_figure(frames: Mapping[str, np.ndarray], outage_db: float | None, note: str) -> "Figure":
    from mmw_gym.plots._distributions import draw_distributions  # Matplotlib is slow to import

    curves = {name: delivered_snr_db(own).ravel() for name, own in frames.items()}
    best_db = [own["best_snr_db"].ravel() for own in frames.values()]
    common = all(np.array_equal(own, best_db[0]) for own in best_db if len(own) == len(best_db[0]))
    note += " A frame with no data counts as below every SNR."
    return draw_distributions(curves, best_db[0] if common else None, outage_db, note)


def save_frames(path: PathLike, result: Any) -> None:
    """`result` has `snr_figure()` and `_frame_blocks()`."""
    path = Path(path)
    check_frames_path(path)
    if path.suffix.lower() not in FIGURE_ENDINGS:
        _write_rows(path, result._frame_blocks())
        return
    from mmw_gym.plots._estimates import save_figure

    figure = result.snr_figure()
    with staged_file(path) as file:
        save_figure(figure, file)


def _write_rows(path: Path, blocks: Sequence[tuple[Mapping[str, str], np.ndarray]]) -> None:
    """Each block is some frames, and the texts that all their rows start with."""
    from mmw_gym.data.tables._writer import write_table

    counts = [len(frames) for _, frames in blocks]
    block = np.repeat(np.arange(len(blocks)), counts)
    columns = {
        key: np.array([labels.get(key, "") for labels, _ in blocks])[block]
        for key in dict.fromkeys(key for labels, _ in blocks for key in labels)
    }
    for key in blocks[0][1].dtype.names or ():
        values = np.concatenate([frames[key] for _, frames in blocks])
        columns[key] = values.astype(np.int8) if values.dtype == bool else values
    write_table(columns, path, FORMAT)
