"""An episode's outcome, from the records of its frames. It is the last `info`."""

import numpy as np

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
MISALIGNED_DB, ALIGNED_DB = 3.0, 1.0
LEAST_SNR_DB = -40.0  # so that one null does not outweigh a route's other frames
_TIE_DB = 1e-9
_COUNTS = ("frames", "live_frames")
ROUTE = np.dtype(
    [
        (key, np.int64 if key in _COUNTS else np.float64)
        for key in (*ROUTE_KEYS, "top1", "live_frames")
    ]
    + [("two_bit", np.bool_)]
)


def route_outcomes(frames: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Of routes whose first `counts` entries of `frames[route, frame]` were played.

    An empty frame counts in `transactions` alone; `live_frames` are the others.
    """
    played = np.arange(frames.shape[1]) < counts[:, None]
    live = played & ~frames["empty"]
    snr_db, best_db = (np.maximum(frames[key], LEAST_SNR_DB) for key in ("snr_db", "best_snr_db"))
    loss_db, listed_db = best_db - snr_db, frames["best_listed_snr_db"]
    means = {
        "snr_db": snr_db,
        "best_snr_db": best_db,
        "snr_loss_db": loss_db,
        "misaligned": loss_db > MISALIGNED_DB,
        "within_1db": loss_db < ALIGNED_DB,
        "top1": np.where(np.isnan(listed_db), np.nan, frames["snr_db"] >= listed_db - _TIE_DB),
    }
    outcomes = np.empty(len(frames), ROUTE)
    outcomes["frames"], outcomes["live_frames"] = counts, (lives := live.sum(axis=1))
    outcomes["score"] = _total(frames["score"], played)
    outcomes["transactions"] = _total(frames["transactions"], played) / counts
    for key, total in zip(means, _total(np.array(list(means.values())), live), strict=True):
        outcomes[key] = total / lives
    errors_m, each = np.sort(np.where(live, frames["position_error_m"], np.inf)), range(len(frames))
    outcomes["position_error_m"] = (
        errors_m[each, (lives - 1) // 2] + errors_m[each, lives // 2]
    ) / 2
    outcomes["two_bit"] = (frames["two_bit"] | ~played).all(axis=1)
    return outcomes


def _total(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """In order of time, so that the longest route of a batch does not change the others' digits."""
    return np.where(counted, values, 0).cumsum(axis=-1)[..., -1]
