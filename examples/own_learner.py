"""A learner of one's own for beam pairs, in plain torch, on the exact ID's raw reports.

    python examples/own_learner.py --out own-learner.pt        # a few minutes
    mmw-gym benchmark examples/own_learner.py:Agent --suite pairs-v0 --task atrium

A small recurrent network reads each report, and predicts every pair's rate in the frame about to
be played. In training the true SNR table is the label. In play the network sees reports alone: it
sends the pair that it rates best, listens with each beam in turn, and never probes. It is made for
the default devices, and is a starting point, not a strong baseline.
"""

import argparse
from typing import Any

import gymnasium
import numpy as np
import torch

import mmw_gym  # noqa: F401 (registers the IDs)

ENV_ID = "mmw_gym/BeamPairsExact-v0"
NARROW, BROADCAST, RECEIVE = 64, 8, 12
LISTENING_ORDER = np.array([0, 5, 10, 3, 6, 9, 2, 7, 8, 1, 4, 11])  # from panel to panel
HIDDEN = 192
WINDOW = 10  # frames that a gradient reaches back
# A state holds the network's memory, the latest power of each broadcast pair, the latest attitude
# and a count of frames.
PARTS = np.cumsum([HIDDEN, BROADCAST * RECEIVE, 9])


class Network(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        inputs = BROADCAST * RECEIVE + BROADCAST + 2 * RECEIVE + 2 + 9
        self.read = torch.nn.Sequential(torch.nn.Linear(inputs, HIDDEN), torch.nn.ReLU())
        self.memory = torch.nn.GRUCell(HIDDEN, HIDDEN)
        self.rate = torch.nn.Sequential(
            torch.nn.Linear(2 * HIDDEN, HIDDEN),
            torch.nn.ReLU(),
            torch.nn.Linear(HIDDEN, NARROW + RECEIVE),
        )

    def forward(self, features: torch.Tensor, hidden: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """A score for each narrow beam and then each receive beam, and the new memory."""
        read = self.read(features)
        hidden = self.memory(read, hidden)
        return self.rate(torch.cat([read, hidden], dim=1)), hidden


def scaled(levels_db: np.ndarray) -> np.ndarray:
    return np.clip(levels_db + 15, 0, None) / 15


def features_of(report: dict[str, np.ndarray], state: np.ndarray) -> torch.Tensor:
    """The network's input. It also writes the report's powers and attitude into `state`."""
    _, powers, attitude, _ = np.split(state, PARTS, axis=1)
    heard = report["has_report"][:, None]
    listened = np.eye(RECEIVE)[report["listen"]] * heard
    broadcast = scaled(report["broadcast_db"]) * heard
    fresh = np.tile(listened, BROADCAST) > 0
    powers[:] = np.where(fresh, np.repeat(broadcast, RECEIVE, axis=1), powers)
    powers[:] = np.where(report["has_access"][:, None], scaled(report["access_db"]), powers)
    # The gyroscope's heading is arbitrary, so the network gets the turn since the last frame.
    now = report["attitude"].reshape(-1, 3, 3)
    turn = attitude.reshape(-1, 3, 3).transpose(0, 2, 1) @ now - np.eye(3)
    turn *= 10 * (report["has_attitude"] * (1 - report["has_access"]))[:, None, None]
    attitude[:] = report["attitude"]
    data = [np.eye(RECEIVE)[report["rx"]] * heard, scaled(report["data_db"]) * heard, heard]
    parts = [powers, broadcast, listened, *data, turn.reshape(-1, 9)]
    return torch.tensor(np.hstack(parts), dtype=torch.float32)


def schedule_of(scores: torch.Tensor, state: np.ndarray) -> dict[str, np.ndarray]:
    state[:, -1] += 1
    return {
        "tx": scores[:, :NARROW].argmax(dim=1).numpy(),
        "rx": scores[:, NARROW:].argmax(dim=1).numpy(),
        "listen": LISTENING_ORDER[state[:, -1].astype(int) % RECEIVE],
        "probes": np.zeros((len(state), NARROW), np.int8),
    }


def empty_state(count: int) -> np.ndarray:
    return np.zeros((count, PARTS[-1] + 1), np.float32)


class Agent:
    """All that `evaluate` and `benchmark` ask of an agent: `env_id` and `predict`."""

    env_id = ENV_ID

    def __init__(self, weights: str = "own-learner.pt") -> None:
        self.network = Network()
        self.network.load_state_dict(torch.load(weights, weights_only=True))

    @torch.no_grad()
    def predict(self, report: dict[str, np.ndarray], state: Any = None) -> tuple[Any, np.ndarray]:
        state = empty_state(len(report["tx"])) if state is None else state.copy()
        scores, hidden = self.network(features_of(report, state), torch.tensor(state[:, :HIDDEN]))
        state[:, :HIDDEN] = hidden.numpy()
        return schedule_of(scores, state), state


def loss_of(scores: torch.Tensor, snr_table: np.ndarray) -> torch.Tensor:
    """Cross-entropy at each end, against a soft choice of the pairs with the highest true rate."""
    rates = torch.log1p(torch.tensor(snr_table[:, :NARROW], dtype=torch.float32))
    shares = rates / rates.amax(dim=(1, 2), keepdim=True).clamp(min=1e-9)
    losses = (
        torch.nn.functional.cross_entropy(own, torch.softmax(12 * shares.amax(dim=other), dim=1))
        for own, other in ((scores[:, :NARROW], 2), (scores[:, NARROW:], 1))
    )
    return sum(losses, torch.zeros(()))


def train(rounds: int, envs: int, seed: int) -> Network:
    """Each round plays one whole route in every environment."""
    torch.manual_seed(seed)
    network = Network()
    optimiser = torch.optim.Adam(network.parameters(), 2e-3)
    annealing = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, rounds)
    batch: Any = gymnasium.make_vec(ENV_ID, envs, autoreset_mode="SameStep", frames=4 * WINDOW)
    report, _ = batch.reset(seed=seed)
    for done in range(1, rounds + 1):
        state = empty_state(envs)
        hidden = torch.zeros(envs, HIDDEN)
        for _ in range(4):
            loss = torch.zeros(())
            for _ in range(WINDOW):
                scores, hidden = network(features_of(report, state), hidden)
                loss = loss + loss_of(scores, batch.unwrapped.truth.snr_table()) / WINDOW
                report, _, _, _, info = batch.step(schedule_of(scores.detach(), state))
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            hidden = hidden.detach()
        annealing.step()
        if done % 50 == 0 or done == rounds:
            print(f"round {done}: score {info['final_info']['score'].mean():.3f}", flush=True)
    return network


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train a small network on beam pairs.")
    parser.add_argument("--out", default="own-learner.pt")
    parser.add_argument("--rounds", type=int, default=500)
    parser.add_argument("--envs", type=int, default=64)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    trained = train(arguments.rounds, arguments.envs, arguments.seed)
    torch.save(trained.state_dict(), arguments.out)
