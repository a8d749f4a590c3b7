"""Making a contestant ready for a task: checking that it may play it."""

from mmw_gym.evaluation._caveats import warn_outside_training
from mmw_gym.evaluation._contestants import Contestant, Learner, Script, Seeds
from mmw_gym.evaluation._fitting import fitted
from mmw_gym.support._errors import InputError
from mmw_gym.tasks._catalogue import kind_of
from mmw_gym.tasks._kind import Kind, Task


def ready_for(task: Task, name: str, contestant: Contestant, *, shared: bool = False) -> Contestant:
    """With `shared`, the contestant plays other tasks too, so it is a copy that is fitted."""
    if isinstance(contestant, Script):
        if not task.kind.suits(contestant.first):
            raise InputError(
                f"{name!r} is a script for another kind of task, and this is {task.kind.title}. "
                f"Its own scripts include: {', '.join(task.kind.baselines(task))}."
            )
        return fitted(task, name, contestant, shared)
    if isinstance(contestant, Seeds):
        one = f"{name}/seed-{next(iter(contestant.agents))}"
        raise InputError(f"{name} holds several seeds, and this takes one agent. Give one: {one}")
    if contestant is not None:
        _require_kind(task, name, contestant)
        contestant.require_fit(task.radio)
        task.warn_learner()
        warn_outside_training(name, contestant, task)
    return contestant


def fits_kind(contestant: Contestant, kind: Kind) -> bool:
    if isinstance(contestant, Seeds):
        return all(fits_kind(agent, kind) for agent in contestant.agents.values())
    if isinstance(contestant, Script):
        return kind.suits(contestant.first)
    return contestant is None or kind_of(contestant.env_id) == kind


def _require_kind(task: Task, name: str, learner: Learner) -> None:
    own = kind_of(learner.env_id)
    if own != task.kind:
        raise InputError(
            f"{name!r} is an agent for {own.title} ({learner.env_id}), and this task is "
            f"{task.kind.title}. Use an agent for {task.kind.title}, or {own.how_to_ask}."
        )
