"""Finding an agent by its name or its path."""

import hashlib
import os
from pathlib import Path
from typing import Any

import safetensors.numpy

from mmw_agents._agent import FORMAT, Agent
from mmw_agents._core import Learner, read_json, require_extra, require_format
from mmw_agents._training.checkpoint import CHECKPOINT, agent_in_checkpoint
from mmw_gym import InputError

_SHIPPED = Path(__file__).parent / "weights"
SHIPPED_NAMES = tuple(sorted(card.stem for card in _SHIPPED.glob("*.json")))


def load_agent(source: Any, *, vec_normalize: Any = None) -> Learner:
    """A shipped agent by name, a run's folder, an agent's .json or .safetensors, or a `.zip`.

    A Stable-Baselines3 `.zip` needs the extra `train`. It is a pickle, so loading it runs code:
    load only those that you trust. All other sources give an `Agent`, and run no code.

    Args:
        source: it may also be a live model of Stable-Baselines3.
        vec_normalize: for such a model or `.zip`, the `VecNormalize` that it was trained under, or
            the file of that, or False for none. By default the model's own, or those beside it.
    """
    live = hasattr(source, "get_vec_normalize_env")
    if not live and not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r} is not an agent: give a name, a path or a trained model.")
    if live or (Path(source).is_file() and Path(source).suffix.lower() == ".zip"):
        require_extra("train", "A Stable-Baselines3 .zip", "stable_baselines3")
        from mmw_agents._sb3_zip import live_agent, zip_agent

        if live:
            return live_agent(source, vec_normalize)
        card = Path(source).with_name("agent.json")
        ours = Path(source).name == "model.zip" and card.is_file()
        twin = _from_files(str(source), card) if ours else None
        return zip_agent(Path(source), vec_normalize, twin)
    if vec_normalize is not None:
        raise InputError(f"vec_normalize is for models of Stable-Baselines3, and {source} is none.")
    if source in SHIPPED_NAMES:
        return _from_files(str(source), _SHIPPED / f"{source}.json")
    path = Path(source)
    if (path / CHECKPOINT).is_file():
        return agent_in_checkpoint(path)
    if path.name == CHECKPOINT and path.is_file():
        return agent_in_checkpoint(path.parent)
    if (path / "agent.json").is_file():
        return _from_files(str(source), path / "agent.json")
    if path.is_file() and path.suffix in (".json", ".safetensors"):
        return _from_files(str(source), path.with_suffix(".json"))
    raise InputError(
        f"{source} is not an agent. Choose from: {', '.join(SHIPPED_NAMES)}; or give the folder of "
        "a run with a checkpoint, an agent's .json or .safetensors, or a Stable-Baselines3 .zip."
    )


def _from_files(name: str, card_path: Path) -> Agent:
    card, weights_path = read_json(card_path), card_path.with_suffix(".safetensors")
    if "weights_sha256" not in card:
        raise InputError(f"{card_path} is not an agent's card. A run's is named agent.json.")
    require_format(card_path, card.pop("format", None), FORMAT)
    try:
        content = weights_path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {weights_path}: {error.strerror}. Keep it beside its card."
        ) from None
    if hashlib.sha256(content).hexdigest() != card.pop("weights_sha256"):
        raise InputError(
            f"{weights_path} is truncated, or is not the file that {card_path.name} describes. "
            "Copy both again."
        )
    return Agent(name, card, safetensors.numpy.load(content))
