"""Letting a script `fit` itself to a task's training routes."""

import copy
import functools

from mmw_gym.evaluation._contestants import Script
from mmw_gym.support._users_code import call_users_code
from mmw_gym.tasks._kind import Task


def fitted(task: Task, name: str, script: Script, shared: bool) -> Script:
    if task.sweeps is None or not hasattr(script.first, "fit"):
        return script
    policy = copy.deepcopy(script.first) if shared else script.first
    fit = functools.partial(policy.fit, task.sweeps.part("train"))
    call_users_code(f"Fitting the policy {name!r}", fit)
    # Registered classes start each episode's state anew in `reset`, so copies may share the fit.
    return Script(policy, script.another and functools.partial(copy.copy, policy))
