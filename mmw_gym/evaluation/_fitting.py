"""Letting a script `fit` itself to a task's training routes."""

import copy
import functools
import inspect
from typing import Any

from mmw_gym.evaluation._contestants import Script
from mmw_gym.support._errors import InputError
from mmw_gym.support._users_code import call_users_code
from mmw_gym.tasks._catalogue import make_task
from mmw_gym.tasks._kind import Task


def fitted(task: Task, name: str, script: Script, shared: bool) -> Script:
    """A script that sets `fits_simulated` learns from any task, and others from measured sweeps."""
    anywhere = getattr(script.first, "fits_simulated", False)
    if anywhere and not hasattr(script.first, "fit"):
        raise InputError(f"{name!r} sets fits_simulated, so it needs a method `fit(sweeps)`.")
    if not hasattr(script.first, "fit") or not (anywhere or task.sweeps is not None):
        return script
    policy: Any = copy.deepcopy(script.first) if shared else script.first
    extras = {}
    if anywhere:
        # The readers are slow to import, and most evaluations do without them.
        from mmw_gym.evaluation._simulated_sweeps import sweeping_of, training_sweeps

        if "measure" in inspect.signature(policy.fit).parameters:
            extras["measure"] = functools.partial(sweeping_of(task).reported, task)
    if task.sweeps is None:
        sweeps = training_sweeps(_training_task(task, name))
    else:
        sweeps = task.sweeps.part("train")
    if task.hide_position:
        sweeps = sweeps._without_fixes()
    call_users_code(f"Fitting the policy {name!r}", functools.partial(policy.fit, sweeps, **extras))
    # Registered classes start each episode's state anew in `reset`, so copies may share the fit.
    return Script(policy, script.another and functools.partial(copy.copy, policy))


def _training_task(task: Task, name: str) -> Task:
    """The same task, on the training part of whatever it has stored: a site, or recorded motion."""
    split = task.settings.get("split")
    if task.labels is None and not task.settings.get("motion"):
        return task
    if split == "train":
        return task
    try:
        return make_task({**task.keywords, "split": "train"})
    except InputError as error:
        raise InputError(f"{name!r} needs training episodes to learn from. {error}") from None
