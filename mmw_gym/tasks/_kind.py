"""What the Gymnasium classes, evaluation and training know of a kind of task.

A `Kind` makes a `Task` from keywords, a task makes an `Engine` for a batch of episodes, and a
`View` shows that engine through the spaces of one ID.
"""

import dataclasses
import enum
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np
from gymnasium import spaces

from mmw_gym.physics._radio import Radio
from mmw_gym.support._errors import InputError
from mmw_gym.tasks._captions import keyword_values, phrases
from mmw_gym.tasks._keywords import Keywords
from mmw_gym.tasks._metrics import Metric, Statistic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mmw_gym.tasks._engine import Engine
    from mmw_gym.tasks._rules import Rules
    from mmw_gym.tasks._span import Condition

TaskSettings = Mapping[str, Any]


class Use(enum.Enum):
    """What an engine is for, so that it can skip the figures that nobody will read."""

    TRAINING = enum.auto()  # only observations and rewards
    STEPPING = enum.auto()  # the last `info` too
    EVALUATION = enum.auto()  # every metric
    ORACLE = enum.auto()  # and whatever the oracle needs


@dataclasses.dataclass(frozen=True, kw_only=True)
class Task(ABC):
    """Everything that defines the episodes of an environment.

    Attributes:
        settings: its description as JSON, which results and runs store.
        labels: of the stored links or routes, or None where they are sampled.
        drawn_frames: the most frames of an episode that is drawn.
        longest_frames: the most frames of a stored route that is played whole.
        transmit_power: which link budget it has: "fixed", "normalised", "measured" or
            "the model's".
        sweeps: the whole site, where the channel is measured.
        channels: the whole site, where it is ray-traced.
        motion: the whole recording, where one turns the handset.
        unused_radio: the radio's fields that have no effect on it, each with the reason.
        side_by_side: how many episodes an evaluation should play at once.
        keywords: as they were given, from which the task of another part can be made.
    """

    kind: "Kind"
    settings: dict[str, Any]
    rules: "Rules"
    radio: Radio = dataclasses.field(default_factory=Radio)
    labels: np.ndarray | None = None
    drawn_frames: int = 1
    longest_frames: int = 1
    hide_position: bool = False
    transmit_power: str = "the model's"
    sweeps: Any = None
    channels: Any = None
    motion: Any = None
    unused_radio: Mapping[str, str] = dataclasses.field(default_factory=dict)
    side_by_side: int = 256
    keywords: Mapping[str, Any] = dataclasses.field(default_factory=dict, repr=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        """A copy only plays, so it need not carry the whole site to a worker."""
        return vars(self) | {"keywords": {}, "channels": None}

    @abstractmethod
    def engine(self, episodes: int, use: Use = Use.STEPPING) -> "Engine": ...

    def warn_learner(self) -> None:  # noqa: B027 (most tasks have nothing to say)
        """Warn if a learner could win by a flaw of this task."""

    def span(self) -> "list[Condition]":
        """The conditions that an agent should have met in training, if it is to play this well."""
        return []

    def seen_by(self, policy: Any) -> Self:
        """An agent that learnt with the position hidden would be misled by it."""
        if getattr(policy, "hide_position", False):
            return dataclasses.replace(self, hide_position=True)
        return self

    def shaped(self, reward_baseline: float) -> Self:
        """With rewards less a baseline, and scaled to about one a frame."""
        rules = self.rules._replace(reward_baseline=reward_baseline, scale_reward=True)
        return dataclasses.replace(self, rules=rules)


class View(Protocol):
    """The spaces through which an ID shows its episodes.

    It is made for a task and a number of episodes, since it may remember each one's reports.
    """

    action_space: spaces.Space
    observation_space: spaces.Space

    def orders(self, engine: Any, actions: Any, batch: tuple[int, ...], /) -> Any:
        """Check and decode actions. `batch` is their leading shape: () or (episodes,)."""

    def empty_observations(self, episodes: int) -> Any: ...

    def observe(self, engine: Any, observations: Any, rows: np.ndarray, /) -> None:
        """It must see every report. Seeing one twice changes nothing."""

    def unbatch(self, observations: Any, row: int) -> Any: ...


class Camera(Protocol):
    def pixels(self, snapshot: Any) -> np.ndarray: ...


class Recorder(Protocol):
    """Watches an engine's one episode, at its start and after each step, and keeps snapshots."""

    film: list[Any]

    def __call__(self, engine: Any, *step: Any) -> None: ...


class Pictures(Protocol):
    """How a kind is drawn. A snapshot is a copy of all that one picture shows."""

    def snapshot(self, engine: Any, row: int) -> Any: ...

    def as_text(self, snapshot: Any) -> str: ...

    def draw(self, figure: "Figure", snapshot: Any) -> None: ...

    def camera(self, title: str = "", film: Sequence[Any] = ()) -> Camera:
        """`film` has all the snapshots whose pictures should share their axes."""

    def side_by_side(self, snapshots: dict[str, Any]) -> "Figure": ...

    def recorder(self, frames: Any) -> Recorder:
        """`frames(count)` chooses which of a route's frames to keep."""


@dataclasses.dataclass(frozen=True)  # so that a kind equals its copy in another process
class Kind(ABC):
    """A kind of task. Its module must be quick to import: the command reads its keywords.

    Attributes:
        name: one word, as in the table of training defaults.
        title: what messages call it.
        how_to_ask: how a user gets such a task, to follow "or" in a message.
        routes: whether episodes are routes, which end in a truncation.
        info_keys: of an episode's last `info`.
        metrics: all that an evaluation's summary has.
        info_filler: what `uniform_info` gives a figure before the episode's end.
        steady_action: the action of its learners' menu that spends least, if it has a menu. A new
            policy leans toward it.
        reference: the script that a benchmark sets every policy against.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    how_to_ask: ClassVar[str]
    keywords: ClassVar[type[Keywords]]
    routes: ClassVar[bool]
    info_keys: ClassVar[tuple[str, ...]]
    metrics: ClassVar[tuple[Metric, ...]]
    info_filler: ClassVar[float] = 0.0
    steady_action: ClassVar[tuple[int, ...] | None] = None
    reference: ClassVar[str] = "cbs"
    reference_title: ClassVar[str] = "CBS"
    pictures_per_s: ClassVar[int] = 10

    @abstractmethod
    def claims(self, keywords: Mapping[str, Any]) -> bool:
        """Whether these keywords, which are not checked yet, ask for this kind."""

    @abstractmethod
    def make_task(self, given: Any, default_split: str) -> Task: ...

    def claimed_task(self, given: Any, default_split: str) -> Task:
        """The task of keywords that came with no ID."""
        return self.make_task(given, default_split)

    def unlike(self, keyword: str) -> str:
        """Why another kind's keyword has no place here."""
        return f"this task is {self.title}"

    def suits(self, script: Any) -> bool:
        """Whether a script may play this kind. It need not say, but it can list `kinds` by name."""
        return self.name in getattr(script, "kinds", [self.name])

    def baselines(self, task: Task) -> tuple[str, ...]:
        """The scripts that a trained agent is measured against."""
        return ()

    @property
    def episode_keys(self) -> tuple[str, ...]:
        """The columns of a table of episodes: the last `info`, and the metrics that it lacks."""
        kept = [m.name for m in self.metrics if not m.source and m.statistic != Statistic.ABSENT]
        return tuple(dict.fromkeys([*self.info_keys, *kept]))

    def metrics_of(self, settings: TaskSettings) -> dict[str, Metric]:
        """Those that a task with these settings has."""
        return {metric.name: metric for metric in self.metrics if metric.applies(settings)}

    def details_of(self, settings: TaskSettings) -> list[Metric]:
        """Those in the second of a benchmark's tables."""
        return [metric for metric in self.metrics_of(settings).values() if metric.detail]

    def beams_label(self, settings: TaskSettings, outcomes: np.ndarray) -> str:
        """Which beams a policy used, for a table's column."""
        return "listed"

    def subject(self, settings: TaskSettings) -> str:
        """What a title says between the place and the number of episodes."""
        return self.title

    def conditions(self, settings: TaskSettings, varied: str) -> tuple[list[str], str]:
        """A caption's phrases and its sentence on the signal level, but for what is varied."""
        values = keyword_values(self.keywords, settings)
        values.pop(varied, None)
        return phrases(self.keywords, values), ""

    def pictures(self) -> Pictures:
        raise InputError(f"There is no picture of {self.title}.")

    def blank_info(self, filler: float | None) -> dict[str, Any]:
        """The keys of the last `info`, for the steps before it. A whole number is 0."""
        counted = "frames" if self.routes else "transactions"
        filler = self.info_filler if filler is None else filler
        return {key: 0 if key == counted else filler for key in self.info_keys}
