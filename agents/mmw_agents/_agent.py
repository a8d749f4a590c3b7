"""A trained agent that runs on NumPy alone."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from gymnasium import spaces
from scipy.special import expit

from mmw_agents._blas import one_blas_thread
from mmw_agents._core import (
    PathLike,
    Settings,
    Task,
    checked_experience,
    flat_spaces,
    learner_ids,
    map_rows,
    require_known,
    staged_folder,
    strict_json,
)
from mmw_agents._recipes import experience_from_recipe
from mmw_gym import InputError, Radio

FORMAT = 1
_FEW_EPISODES = 8  # for which BLAS wakes no thread, so that limiting it would only cost time


class Card(Settings):
    """What an agent's weights are for, and where they came from."""

    env_id: str
    tx_antennas: int
    spacing_wavelengths: float
    training: dict[str, Any]  # the run's record: its command, settings, seed, versions, experience


class Agent:
    """A deterministic policy over flat observations. Get one from `load_agent`.

    Attributes:
        env_id: the environment whose actions it gives.
        card: its array, and the command, settings and versions that trained it. Its
            `training["experience"]` has the span of conditions and the sites that it met.
        hide_position: whether it learnt with that keyword, and so needs it.
    """

    def __init__(
        self, name: str, card: Mapping[str, Any], weights: Mapping[str, np.ndarray]
    ) -> None:
        self._name, self._card, self._weights = name, Card(**card), dict(weights)
        self.env_id, self.card = self._card.env_id, self._card.model_dump()
        require_known("environment", self.env_id, learner_ids())
        observed, self._space = flat_spaces(self.env_id)
        self._features = spaces.flatdim(observed)
        self.hide_position = self._card.training.get("environment", {}).get("hide_position", False)
        self._recorded = self._card.training.get("experience")
        if self._recorded is not None:
            checked_experience(name, self._recorded)
        # In float64, the order in which a machine adds is too small a matter to flip an argmax.
        exact = {key: value.astype(np.float64) for key, value in weights.items()}
        count = sum(key.startswith("layer.") for key in exact) // 2
        try:
            self._layers = [
                (exact[f"layer.{i}.weight"].T, exact[f"layer.{i}.bias"]) for i in range(count)
            ]
            self._lstm = (
                (exact["lstm.weight"].T, exact["lstm.bias"]) if "lstm.bias" in exact else None
            )
            self._require_shapes()
        except (KeyError, IndexError):
            raise InputError(f"The weights of {name} lack a layer. Restore the file.") from None

    def predict(self, observations: np.ndarray, state: Any = None) -> tuple[np.ndarray, Any]:
        """The action for an observation, or for each of a batch, and the next state.

        Only a recurrent agent has a state: pass None as an episode starts, then the last one.
        """
        signal = np.asarray(observations, np.float64)
        if signal.shape[-1:] != (self._features,):
            raise InputError(
                f"{self._name} takes {self._features} features, not the shape {signal.shape}."
            )
        if signal.size <= _FEW_EPISODES * self._features:
            return self._forward(signal, state)
        with one_blas_thread():
            if self._lstm is not None or signal.ndim != 2:
                return self._forward(signal, state)
            # The environments' own threads, which sleep when idle, share a large batch instead.
            return np.concatenate(map_rows(lambda own: self._forward(own, None)[0], signal)), state

    def _forward(self, signal: np.ndarray, state: Any) -> tuple[np.ndarray, Any]:
        if self._lstm is not None:
            signal, state = self._remember(signal, state, *self._lstm)
        for weight, bias in self._layers[:-1]:
            signal = signal @ weight
            signal += bias  # in place, since new arrays cost a large batch as much as the product
            np.maximum(signal, 0, out=signal)
        weight, bias = self._layers[-1]
        return self._choose(signal @ weight + bias), state

    def require_fit(self, radio: Radio) -> None:
        """Refuse an array other than the one that it was trained on."""
        card, words = self._card, "{} antennas, {:g} wavelengths apart"
        own = card.tx_antennas, card.spacing_wavelengths
        other = radio.tx_antennas, radio.spacing_wavelengths
        if own != other:
            raise InputError(
                f"{self._name} was trained on an array of {words.format(*own)}, and this "
                f"environment has {words.format(*other)}. Train an agent for that array, or "
                "to study the mismatch add --other-array (other_array=True)."
            )

    def _experience(self, played: Task) -> dict[str, Any]:
        """What it trained on. An older card has only its recipe, which `played` may complete."""
        if self._recorded is not None:
            return self._recorded
        record, whole = experience_from_recipe(self.card)
        if not whole:
            return experience_from_recipe(self.card, played)[0]
        self._recorded = record
        return record

    def save(self, path: PathLike) -> None:
        """Write the weights to NAME.safetensors, and the card to NAME.json."""
        path, content = Path(path), safetensors.numpy.save(self._weights)
        name = path.stem if path.suffix in (".json", ".safetensors") else path.name
        card = {"format": FORMAT, "weights_sha256": hashlib.sha256(content).hexdigest()} | self.card
        with staged_folder(path.parent) as folder:
            (folder / f"{name}.safetensors").write_bytes(content)
            (folder / f"{name}.json").write_text(strict_json(card) + "\n", encoding="utf-8")

    @staticmethod
    def _remember(
        signal: np.ndarray, state: Any, weight: np.ndarray, bias: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """One step of an LSTM, with torch's order of gates. The state is (hidden, cell)."""
        if state is None:
            state = np.zeros((*signal.shape[:-1], len(bias) // 2))
        hidden, cell = np.split(state, 2, axis=-1)
        gates = np.concatenate([signal, hidden], axis=-1) @ weight + bias
        admit, keep, candidate, emit = np.split(gates, 4, axis=-1)
        cell = expit(keep) * cell + expit(admit) * np.tanh(candidate)
        hidden = expit(emit) * np.tanh(cell)
        return hidden, np.concatenate([hidden, cell], axis=-1)

    def _choose(self, outputs: np.ndarray) -> np.ndarray:
        if isinstance(self._space, spaces.MultiDiscrete):
            parts = np.split(outputs, self._space.nvec.cumsum()[:-1], axis=-1)
            return np.stack([part.argmax(axis=-1) for part in parts], axis=-1)
        if isinstance(self._space, spaces.Discrete):
            return outputs.argmax(axis=-1)
        return np.tanh(outputs).astype(np.float32)

    def _require_shapes(self) -> None:
        inputs, outputs = len(self._layers[0][0]), len(self._layers[-1][1])
        if self._lstm is not None:
            inputs = len(self._lstm[0]) - inputs
        if (inputs, outputs) != (self._features, spaces.flatdim(self._space)):
            raise InputError(
                f"{self._name} maps {inputs} features to {outputs} outputs, and {self.env_id} has "
                f"{self._features} features and the actions {self._space}. Train an agent on it."
            )
