"""What an agent trained on, as its card records it, and how a task compares with that.

The record is JSON. `span` has each condition's values, or its least and greatest. `sites` has the
`source`, the `split` and the `fingerprints` of each stored site and recording.
"""

import base64
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.support._errors import InputError
from mmw_gym.support._files import require_format
from mmw_gym.tasks._fingerprints import BYTES, Stored, stored_in
from mmw_gym.tasks._kind import Task
from mmw_gym.tasks._span import Amount, Choice, Condition

FORMAT = 1
# A card keeps one fingerprint of each link or route, and others while there is room. Beyond these
# numbers it keeps a sample, which still shows any overlap that could move a score.
_MOST_UNITS = 8192
_ENOUGH_FRAMES = 2048

Experience = Mapping[str, Any]


class Overlap(NamedTuple):
    """What a task shares with an agent's training.

    Attributes:
        units: whether it trained on each of the task's stored links or routes.
        exact: otherwise it may have trained on more of them.
        motion: whether it trained on some of the task's recorded motion.
    """

    units: np.ndarray
    exact: bool
    motion: bool


def experience_of(
    tasks: Iterable[Task], earlier: Experience | None = None, *, sites_known: bool = True
) -> dict[str, Any]:
    """The record of training on these tasks, after `earlier` training.

    Without `sites_known`, some task stands in for one whose files are gone.
    """
    span = dict(earlier["span"]) if earlier else {}
    sites = list(earlier["sites"]) if earlier else []
    for task in tasks:
        for condition in _known(task.span()):
            if sites_known or not condition.of_site:
                span[condition.name] = _widened(span.get(condition.name, []), condition)
        for site in map(_site_record, stored_in(task)):
            if site not in sites:
                sites.append(site)
    return {"format": FORMAT, "span": span, "sites": sites}


def checked_experience(name: str, record: Any) -> Experience:
    """A card is text, which its user may have edited."""
    try:
        require_format(name, record["format"], FORMAT)
        for values in record["span"].values():
            if not values or not all(isinstance(value, str) for value in values):
                low, high = values
                math.isfinite(low + high)
        for site in record["sites"]:
            _decoded(site["fingerprints"])
            bool(site["whole"])
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"The `experience` in the card of {name} is damaged. Copy the card again."
        ) from None
    return record


def outside(experience: Experience, task: Task) -> list[str]:
    """A phrase for each condition of the task that the training never had."""
    phrases = []
    for condition in _known(task.span()):
        had = experience["span"].get(condition.name)
        if not had or isinstance(had[0], str) != isinstance(condition, Choice):
            continue
        if isinstance(condition, Choice) and condition.value not in had:
            now = condition.words.format(condition.value)
            phrases.append(f"{now} (it had {condition.words.format(' or '.join(had))})")
        elif isinstance(condition, Amount) and not condition.is_within(*had):
            now = condition.words.format(_rounded(condition.values[1]))
            phrases.append(f"{now} (it had {' to '.join(dict.fromkeys(map(_rounded, had)))})")
    return phrases


def overlap(experience: Experience, task: Task) -> Overlap:
    units = np.zeros(0 if task.labels is None else len(task.labels), bool)
    exact = True
    motion = False
    for stored in stored_in(task) if experience["sites"] else []:
        for site in experience["sites"]:
            met = np.isin(stored.prints, _decoded(site["fingerprints"]))
            if stored.units is None:
                motion |= bool(met.any())
            elif met.any():
                units[stored.units[met]] = True
                exact &= bool(site["whole"])
    return Overlap(units, exact, motion)


def _known(conditions: Sequence[Condition]) -> list[Condition]:
    return [own for own in conditions if isinstance(own, Choice) or np.isfinite(own.values).all()]


def _widened(had: list[Any], condition: Condition) -> list[Any]:
    if isinstance(condition, Choice):
        return list(dict.fromkeys([*had, condition.value]))
    values = [*had, *(float(f"{value:.4g}") for value in condition.values)]
    return [min(values), max(values)]


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def _site_record(stored: Stored) -> dict[str, Any]:
    order = np.argsort(stored.prints)
    kept = stored.prints[order[:_ENOUGH_FRAMES]]
    if stored.units is not None:
        _, first = np.unique(stored.units[order], return_index=True)
        kept = np.union1d(kept, stored.prints[order[np.sort(first)[:_MOST_UNITS]]])
    content = kept.astype("<u8").view(np.uint8).reshape(-1, 8)[:, :BYTES].tobytes()
    return {
        "source": stored.source,
        "split": stored.split,
        "whole": len(kept) == len(np.unique(stored.prints)),
        "fingerprints": base64.b64encode(content).decode(),
    }


def _decoded(text: str) -> np.ndarray:
    content = np.frombuffer(base64.b64decode(text, validate=True), np.uint8).reshape(-1, BYTES)
    return np.pad(content, ((0, 0), (0, 8 - BYTES))).view("<u8").ravel()
