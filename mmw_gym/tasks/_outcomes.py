"""An episode's outcome, from the records of its frames. It is the last `info`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_gym.tasks._metrics import ALIGNED_DB, MISALIGNED_DB

LINK_KEYS = (
    "score",
    "transactions",
    "snr_db",
    "best_snr_db",
    "peb_m",
    "reb_rad",
    "position_error_m",
)
ROUTE_KEYS = (
    *("score", "frames", "transactions", "snr_db", "best_snr_db", "snr_loss_db"),
    *("misaligned", "within_1db", "position_error_m"),
)
PLACE_KEYS = ("link", "x_m", "y_m", "distance_m")
LEAST_SNR_DB = -40.0  # so that one null does not outweigh a route's other frames
_COUNTS = ("frames", "live_frames", "lost_frames", "link")


def _fields(*keys: str) -> list[tuple[str, Any]]:
    return [(key, np.int64 if key in _COUNTS else np.float64) for key in keys]


def route_dtype(*own: tuple[str, Any]) -> np.dtype:
    """The fields of every route's outcome, and a kind's own."""
    return np.dtype([*_fields(*ROUTE_KEYS, "live_frames", "lost_frames"), *own])


def route_outcomes(
    frames: np.ndarray, counts: np.ndarray, shares: Mapping[str, np.ndarray], dtype: np.dtype
) -> np.ndarray:
    """Of routes whose first `counts` entries of `frames[route, frame]` were played.

    An empty frame counts in `transactions` alone; `live_frames` are the others. `shares` are a
    kind's own values for each frame, which are averaged over those.
    """
    played = np.arange(frames.shape[1]) < counts[:, None]
    live = played & ~frames["empty"]
    lives = live.sum(axis=1)
    snr_db = np.maximum(frames["snr_db"], LEAST_SNR_DB)
    best_db = np.maximum(frames["best_snr_db"], LEAST_SNR_DB)
    loss_db = best_db - snr_db
    means = {
        "snr_db": snr_db,
        "best_snr_db": best_db,
        "snr_loss_db": loss_db,
        "misaligned": loss_db > MISALIGNED_DB,
        "within_1db": loss_db < ALIGNED_DB,
        **shares,
    }
    outcomes = np.empty(len(frames), dtype)
    outcomes["frames"] = counts
    outcomes["live_frames"] = lives
    outcomes["lost_frames"] = (played & frames["lost"]).sum(axis=1)
    outcomes["score"] = _total(frames["score"], played)
    outcomes["transactions"] = _total(frames["transactions"], played) / counts
    for key, total in zip(means, _total(np.array(list(means.values())), live), strict=True):
        outcomes[key] = total / lives
    errors_m = np.sort(np.where(live, frames["position_error_m"], np.inf))
    each = range(len(frames))
    outcomes["position_error_m"] = (
        errors_m[each, (lives - 1) // 2] + errors_m[each, lives // 2]
    ) / 2
    return outcomes


def with_places(
    outcomes: np.ndarray, links: np.ndarray, starts: np.ndarray, *more: tuple[str, Any]
) -> np.ndarray:
    """With each episode's index among stored ones, and the place in its first frame's record."""
    placed = np.zeros(len(outcomes), [*outcomes.dtype.descr, *_fields(*PLACE_KEYS), *more])
    for key in outcomes.dtype.names or ():
        placed[key] = outcomes[key]
    placed["link"] = links
    placed["x_m"] = starts["x_m"]
    placed["y_m"] = starts["y_m"]
    placed["distance_m"] = np.sqrt(starts["x_m"] ** 2 + starts["y_m"] ** 2)
    return placed


def route_results(outcomes: np.ndarray, links: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """With their places, and the position errors of all live frames, for a pooled median."""
    results = with_places(outcomes, links, frames[:, 0], ("position_errors_m", object))
    for route, count in enumerate(outcomes["frames"].tolist()):
        played = frames[route, :count]
        results["position_errors_m"][route] = played["position_error_m"][~played["empty"]]
    return results


def _total(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """In order of time, so that the longest route of a batch does not change the others' digits."""
    return np.where(counted, values, 0).cumsum(axis=-1)[..., -1]
