"""Telling stored links, sweeps and recorded attitudes by their content.

A fingerprint is a hash of a few rounded numbers of one of them. So it outlasts a new name, another
split or link budget, and a file that is saved again in another form. Agents' cards store them, so
the way in which they are made must never change.
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.tasks._kind import Task

BYTES = 6
_STEP = math.pi / 1000  # irrational, so that no number with few digits lies on an edge
_RANKS = 8  # of a sweep's powers
_SPLIT_SETTINGS = ("test_share", "split_seed", "split_by", "median_snr_db")


class Stored(NamedTuple):
    """What a task plays of one source.

    Attributes:
        prints: a fingerprint for each of its frames, or of a recording's rows.
        units: for each, its link or route as an index into the task's labels. None for a recording.
    """

    source: str
    split: str
    prints: np.ndarray
    units: np.ndarray | None


def stored_in(task: Task) -> list[Stored]:
    found = []
    if task.labels is not None and (site := task.sweeps or task.channels) is not None:
        if task.sweeps is not None:
            prints, owners, labels = _of_sweeps(site)
        else:
            prints, owners, labels = _of_channels(site, task.kind.routes)
        index = {label: number for number, label in enumerate(task.labels.tolist())}
        units = np.array([index.get(label, -1) for label in labels])[owners]
        played = units >= 0
        found.append(Stored(site.source, task.settings["split"], prints[played], units[played]))
    if task.motion is not None:
        split = task.settings["motion"]["split"]
        found.append(Stored(task.motion.source, split, _of_motion(task.motion, split), None))
    return found


def training_part(task: Task) -> np.ndarray:
    """Whether each of a task's stored links or routes is in its site's part for training."""
    if task.sweeps is not None:
        labels = task.sweeps.part("train").route_labels
    elif task.kind.routes:
        labels = task.channels.route_labels("train")
    else:
        labels = task.channels._links.labels[task.channels.split_indices("train")].tolist()
    chosen = set(labels)
    return np.array([label in chosen for label in np.asarray(task.labels).tolist()])


def site_as_described(task: Task, description: Mapping[str, Any]) -> Any:
    """The task's site, split and scaled as in a run's record, or None if that is of another."""
    own = task.settings.get("sweeps") or task.settings.get("channels")
    if not own or own["digest"] != description.get("digest"):
        return None
    site = task.sweeps or task.channels
    stated = description["settings"]
    changes = {key: stated[key] for key in _SPLIT_SETTINGS if key in stated}
    settings = site._settings.model_copy(update=changes)
    if task.sweeps is None:
        return dataclasses.replace(site, _settings=settings)
    from mmw_gym.data.sweeps._sweeps import calibrate

    return calibrate(site.source, site._original, settings)


def _of_sweeps(sweeps: Any) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Sorted powers do not depend on the order in which the beams are read."""
    ordered_db = np.sort(sweeps.power_db, axis=1)
    ranks = np.linspace(0, ordered_db.shape[1] - 1, _RANKS).astype(int)
    return _prints(ordered_db[:, ranks]), sweeps.route, list(sweeps.route_labels)


def _of_channels(channels: Any, routes: bool) -> tuple[np.ndarray, np.ndarray, list[str]]:
    links = channels._links
    path = links.strongest_path
    with np.errstate(divide="ignore"):
        gain_db = 20 * np.log10(np.abs(links.gain[path]))
    directions = 10 * links.departure(path), 10 * links.arrival(path)
    prints = _prints(np.column_stack([1e9 * links.delay_s[path], gain_db, *directions]))
    if not routes:
        return prints, np.arange(len(links)), links.labels.tolist()
    steps = links.steps
    heard = steps.link >= 0
    return prints[steps.link[heard]], steps.route[heard], steps.route_labels.tolist()


def _of_motion(motion: Any, split: str) -> np.ndarray:
    quaternions = motion._quaternions
    features = 100 * np.abs(np.hstack([quaternions[:-1], quaternions[1:]]))  # q and -q are alike
    edges_s = motion._spans_of(split).ravel()
    within = np.searchsorted(edges_s, motion.time_s[:-1], "right") % 2 == 1
    moving = (features[:, :4] != features[:, 4:]).any(axis=1)  # all handsets lie still alike
    return _prints(features)[within & moving]


def _prints(features: np.ndarray) -> np.ndarray:
    """One for each row. Rows that happen to be equal are told apart by their order."""
    rounded = np.rint(np.nan_to_num(features).clip(-1e9, 1e9) / _STEP).astype(np.int64)
    hashed = np.zeros(len(features), np.uint64)
    for column in rounded.T:
        hashed = _mixed(hashed + column.astype(np.uint64))
    order = np.argsort(hashed, kind="stable")
    repeats = np.empty(len(order), np.uint64)
    repeats[order] = np.arange(len(order)) - np.searchsorted(hashed[order], hashed[order])
    return _mixed(hashed + repeats) >> np.uint64(64 - 8 * BYTES)


def _mixed(words: np.ndarray) -> np.ndarray:
    """SplitMix64's step. It is apart from the episodes' generator, which cards do not bind."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))
