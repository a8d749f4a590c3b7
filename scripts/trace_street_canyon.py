"""Trace the links of the scenario `street-canyon`: python scripts/trace_street_canyon.py [FILE]."""

import sys
from pathlib import Path

import numpy as np
from street_scene import RECEIVER_HEIGHT_M, trace

from mmw_gym.data.rays._load import load_channels
from mmw_gym.support._progress import progress_bar

BUNDLED = Path(__file__).parents[1] / "mmw_gym/data/bundled/street-canyon.csv.gz"
LINKS, BATCH = 4000, 250
STREET_START_M, STREET_HALF_WIDTH_M = -28.0, 8.0
# Along the street, stretches for training and testing alternate, so both are near and far.
STRETCH_M, GAP_M = {"train": 3.5, "test": 1.5}, 1.0
PERIODS = 6
DECIMALS = {"delay_s": 13, "gain_re": 11, "gain_im": 11}  # the tracer has single precision


def draw_receivers() -> tuple[np.ndarray, np.ndarray]:
    """Positions to the centimetre, and the part that each is in."""
    random = np.random.default_rng(28)
    used_m = sum(STRETCH_M.values())
    along_m = random.uniform(0, used_m, LINKS)
    test = along_m > STRETCH_M["train"]
    period_m = (used_m + 2 * GAP_M) * random.integers(PERIODS, size=LINKS)
    x_m = STREET_START_M + period_m + along_m + GAP_M * test
    y_m = random.uniform(-STREET_HALF_WIDTH_M, STREET_HALF_WIDTH_M, LINKS)
    positions_m = np.column_stack([x_m, y_m, np.full(LINKS, RECEIVER_HEIGHT_M)])
    return positions_m.round(2), np.where(test, "test", "train")


def main(out: Path) -> None:
    receivers_m, parts = draw_receivers()
    batches = []
    with progress_bar("Tracing", LINKS, show=True) as advance:
        for start in range(0, LINKS, BATCH):
            batches.append(trace(receivers_m[start : start + BATCH])[1])
            advance(BATCH)
    columns = load_channels(batches).to_arrays()
    receiver = np.array([int(label.removeprefix("tx0-rx")) for label in columns.pop("link")])
    order = np.lexsort((columns["delay_s"], receiver))
    for name, values in columns.items():
        columns[name] = values.round(DECIMALS.get(name, 2 if name[1:3] == "x_" else 6))
    columns |= {"link": receiver, "split": parts[receiver]}
    channels = load_channels({name: values[order] for name, values in columns.items()})
    channels.save(out)
    print(f"Wrote {channels} to {out}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else BUNDLED)
