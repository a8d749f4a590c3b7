"""Predictors that keep what they were shown, and a small site to show them."""

import numpy as np


class Spy:
    """It scores the candidates by a fixed mix of its inputs."""

    def __init__(self, candidates=12):
        self.candidates = candidates

    def fit(self, X, y):
        self.X, self.y = X.copy(), y.copy()

    def predict_proba(self, X):
        self.asked = X.copy()
        mix = np.random.default_rng(0).normal(size=(X.shape[1], self.candidates))
        self.answer = np.sin(X @ mix) ** 2
        return self.answer


def passes(routes=12, sweeps=20, beams=12, seed=0):
    """Columns in which a lobe crosses the beams. Every third route is for testing."""
    random = np.random.default_rng(seed)
    route = np.arange(routes).repeat(sweeps)
    peak = np.tile(np.linspace(1, beams - 2, sweeps), routes) + random.uniform(-1, 1, routes)[route]
    power_db = -2 * np.abs(np.arange(beams) - peak[:, None]) - 60
    angle_rad = np.radians(90 * (peak / (beams - 1) - 0.5))
    return {
        "route": route,
        "split": np.where(route % 3 == 2, "test", "train"),
        "power_db": power_db + random.normal(0, 0.1, power_db.shape),
        "tx_x": 0,
        "tx_y": 0,
        "rx_x": 10 * np.cos(angle_rad),
        "rx_y": 10 * np.sin(angle_rad),
    }
