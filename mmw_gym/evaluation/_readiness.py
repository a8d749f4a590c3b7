"""Making a contestant ready for a task: checking an agent's fit, or letting a script `fit`."""

import copy
import functools
import warnings

from mmw_gym.evaluation._contestants import Contestant, Learner, Script, Seeds
from mmw_gym.receivers._catalogue import EXPLOITABLE
from mmw_gym.support._errors import InputError
from mmw_gym.support._users_code import call_users_code
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._catalogue import ENV_IDS
from mmw_gym.tasks.line._task import Task


def ready_for(task: Task, name: str, contestant: Contestant, *, shared: bool = False) -> Contestant:
    """With `shared`, the contestant plays other tasks too, so it is a copy that is fitted."""
    if isinstance(contestant, Script):
        if task.hide_position:
            warn("hide_position has no effect on scripts, which read the whole report.")
        return _fitted(task, name, contestant, shared)
    if isinstance(contestant, Seeds):
        one = f"{name}/seed-{next(iter(contestant.agents))}"
        raise InputError(f"{name} holds several seeds, and this takes one agent. Give one: {one}")
    if contestant is not None:
        _require_kind(task, name, contestant)
        contestant.require_fit(task.radio)
        warn_of_exploits(task)
    return contestant


def warn_of_exploits(task: Task) -> None:
    if (receiver := task.settings["receiver"]) in EXPLOITABLE:
        warnings.warn(
            f"A learner can exploit the {receiver!r} receiver, whose estimates come from the truth "
            "and not from measurements. Train and rank learners on 'coherent'.",
            stacklevel=2,
        )


def _require_kind(task: Task, name: str, learner: Learner) -> None:
    if ENV_IDS[learner.env_id].tracking == task.tracking:
        return
    if task.tracking:
        raise InputError(
            f"{name!r} is an agent for beam selection ({learner.env_id}), and this is a tracking "
            "task. Use ppo-track, or train an agent on routes."
        )
    raise InputError(
        f"{name!r} is an agent for tracking ({learner.env_id}), and this task selects a beam on "
        "still links. Give it routes, as with --scenario plaza, --track or --sweeps."
    )


def _fitted(task: Task, name: str, script: Script, shared: bool) -> Script:
    if task.sweeps is None or not hasattr(script.first, "fit"):
        return script
    policy = copy.deepcopy(script.first) if shared else script.first
    fit = functools.partial(policy.fit, task.sweeps.part("train"))
    call_users_code(f"Fitting the policy {name!r}", fit)
    # Registered classes start each episode's state anew in `reset`, so copies may share the fit.
    return Script(policy, script.another and functools.partial(copy.copy, policy))
