"""Tune the fields of a script for beam pairs, on training routes.

    python scripts/tune_pairs.py pairs-bandit

It starts from the class's defaults, and moves one field at a time while the mean score rises.
"""

import sys
from pathlib import Path
from typing import Any

from tune_tracking import main

from mmw_baselines import PairsBandit, PairsJpbs, PairsMap, PairsRoundRobin

TASKS = [{"scenario": "atrium"}, {"scenario": "street-routes", "pairs": True, "split": "train"}]
# `pairs-map` has rules for weak links and for fine beams, so it is tuned on those too.
LARGE = Path(__file__).parents[1] / "agents/recipes/pairs/large-station.toml"
MORE_TASKS = [TASKS[0] | {"snr_offset_db": -10}, TASKS[0] | {"base_station": LARGE}]
SEARCHES: dict[str, tuple[Any, dict[str, list[float]]]] = {
    "pairs-round-robin": (
        PairsRoundRobin,
        {
            "ageing_db_s": [0.0, 1.5, 3.0, 6.0, 12.0, 24.0],
            "probe_every": [2, 3, 5, 8, 12, 20],
            "probes": [2, 3, 4],
            "move_db": [1.0, 2.0, 3.5, 5.0],
        },
    ),
    "pairs-bandit": (
        PairsBandit,
        {
            "prior_weight": [0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3],
            "probe_bonus": [0.008, 0.015, 0.03, 0.06, 0.1, 0.15, 0.25],
            "discount": [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9],
            "broadcast_weight": [0.01, 0.03, 0.1, 0.3, 1.0],
            "broadcast_loss_db": [0.0, 1.0, 2.0, 3.0, 4.5],
            "listen_bonus": [0.01, 0.025, 0.05, 0.1, 0.2, 0.5],
            "probes": [4, 6, 8, 12, 16],
        },
    ),
    "pairs-jpbs": (
        PairsJpbs,
        {
            "search_lead_db": [0.0, 1.0, 2.0, 3.0, 4.0],
            "return_every": [3, 6, 12, 24],
            "probe_loss": [0.02, 0.05, 0.12, 0.2],
            "wander_m_s": [0.25, 0.4, 0.7, 2.0],
        },
    ),
    "pairs-map": (
        PairsMap,
        {
            "climb": [0.0, 0.3, 1.0, 2.0],
            "fineness": [0.0, 0.3, 0.6],
            "untried_db": [0.0, 0.5, 1.0, 1.5, 2.5],
            "few_db": [0.3, 0.5, 0.8, 1.2, 2.0],
            "many_db": [2.5, 4.0, 8.0, 16.0],
            "haste": [0.0, 0.3, 0.6],
            "lately": [3, 6, 12, 24],
            "rival_db": [0.0, 3.0, 10.0],
            "margin_db": [0.0, 0.3, 0.8],
        },
    ),
}

if __name__ == "__main__":
    main(__doc__, SEARCHES, TASKS + MORE_TASKS * ("pairs-map" in sys.argv))
