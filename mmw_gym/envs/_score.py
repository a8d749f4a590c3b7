"""The outcome of an episode: its score, and the figures of its last `info`."""

import math
from typing import Any

import numpy as np

from mmw_gym.envs._transmitter import OVERRUN, Rules
from mmw_gym.numerics._jit import Record, jitable, stage
from mmw_gym.physics._fisher import add_beams
from mmw_gym.physics._grid import Grid
from mmw_gym.physics._paths import LinkBatch, distance_m
from mmw_gym.physics._patterns import STEERED
from mmw_gym.physics._pose import Workspace, error_bounds, pose_covariance
from mmw_gym.physics._snr import beam_snr, best_snr, decibels
from mmw_gym.receivers._interface import Probes

POSITION_SCALE_M = 0.1  # the error that earns half of the position's share of the score

INFO_KEYS = (
    "score",
    "transactions",
    "snr_db",
    "best_snr_db",
    "peb_m",
    "reb_rad",
    "position_error_m",
)
OUTCOME = np.dtype(
    [(key, np.int64 if key == "transactions" else np.float64) for key in INFO_KEYS]
    + [("two_bit", np.bool_)],  # whether every beam was of the two-bit codebook
    align=True,
)


@jitable
def score(rules: Rules, transactions: int, snr: float, best: float, error_m: float) -> float:
    """The share of a frame's best possible data that the link delivers, weighted by position."""
    data = (1 - transactions / rules.frame) * math.log1p(snr) / math.log1p(best)
    return data * position_factor(rules.position_weight, error_m)


@jitable
def position_factor(weight: float, error_m: Any) -> Any:
    return 1 - weight + weight / (1 + (error_m / POSITION_SCALE_M) ** 2)


@stage
def score_episodes(
    radio: Record,
    rules: Rules,
    grid: Grid,
    links: LinkBatch,
    probes: Probes,
    estimates: np.ndarray,
    status: np.ndarray,
    scratch: np.ndarray,
    outcomes: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fill in all of each outcome but its bounds."""
    for row in rows:
        link, progress, outcome = links.summary[row], probes.progress[row], outcomes[row]
        paths, estimate = links.paths[row, : link.paths], estimates[row]
        if link.best_snr == 0:
            link.best_snr = best_snr(radio, grid, paths, scratch)
        snr, error_m = beam_snr(radio, probes.beams[row, progress.sent], paths), math.inf
        if estimate.has_position and math.isfinite(link.x_m):
            error_m = distance_m(
                estimate.position_m[0] - link.x_m, estimate.position_m[1] - link.y_m
            )
        outcome.score = 0.0
        if status[row] != OVERRUN and snr > 0:
            outcome.score = score(rules, progress.transactions, snr, link.best_snr, error_m)
        outcome.transactions, outcome.position_error_m = progress.transactions, error_m
        outcome.snr_db, outcome.best_snr_db = decibels(snr), decibels(link.best_snr)
        outcome.peb_m = outcome.reb_rad = math.nan
        outcome.two_bit = True
        for beam in probes.beams[row, : progress.sent + (status[row] != OVERRUN)]:
            outcome.two_bit &= beam.two_bit_index != STEERED


@stage
def bound_episodes(
    radio: Record,
    links: LinkBatch,
    probes: Probes,
    sums: np.ndarray,
    scratch: Workspace,
    outcomes: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fill in each outcome's PEB and REB, from all the beams that its episode probed."""
    for row in rows:
        link, beams = links.summary[row], probes.beams[row, : probes.progress[row].sent]
        resolved = links.followed[row, : link.followed]
        sums[:] = 0
        add_beams(radio, resolved, beams, sums, scratch.responses)
        pose_covariance(radio, link, resolved, sums, scratch)
        outcomes[row].peb_m, outcomes[row].reb_rad = error_bounds(link, scratch.covariance)
