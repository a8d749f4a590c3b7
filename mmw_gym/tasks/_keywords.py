"""The keywords that kinds of task share. Each is declared once, with all that is said of it.

A kind adds its own in a subclass. The commands' flags, the captions, `--vary` and a run's record
all follow from these declarations.
"""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from mmw_gym.physics._radio import Radio
from mmw_gym.support._errors import InputError
from mmw_gym.support._settings import Settings

DEFAULT_FRAMES = 50
DEFAULT_FRAME_S = 0.04
# Each with the only part that it has. For None the command decides: train to train, else test.
BUNDLED_SITES = {"street-canyon": None, "street-routes": None, "office-routes": "test"}
BUDGET_FIELDS = ("tx_antennas", "rx_antennas", "bandwidth_hz", "carrier_hz")  # of the radio
SWITCH = "switch"  # as a flag's type: it takes no value, and has no negative form


class Flag(NamedTuple):
    """A keyword on the command line."""

    type: Any
    help: str
    metavar: str | None = None


@dataclass(frozen=True)
class About:
    """All that is declared of a keyword, beside its type, its default and its limits.

    Attributes:
        flag: None where only Python can set it.
        stated: when a task's `settings` list it as it was given: "always", "if set", or None where
            the kind states what it resolves to.
        caption: its phrase under a table, which is always shown. Without one, a caption shows
            `name=value` if the settings have a value other than the default.
        in_caption: False where a title or another sentence says it.
        axis: its label in a figure of `vary`. Without one it cannot be varied.
        span: it is a pair, from low to high.
        of_site: it chooses the links or routes, so the parts of a training mix do not inherit it.
        of_reward: it shapes a learner's reward, and not the score.
    """

    flag: Flag | None = None
    stated: Literal["always", "if set"] | None = None
    caption: str | None = None
    in_caption: bool = True
    axis: str | None = None
    span: bool = False
    of_site: bool = False
    of_reward: bool = False


class UnknownKeywordError(InputError, TypeError):
    """TorchRL tries keywords of its own, and drops those that fail in Python's own words."""


def is_at_default(value: Any, default: Any) -> bool:
    return value is None or (type(value) is type(default) and value == default)


class Keywords(Settings):
    """Those of every kind of task."""

    scenario: Annotated[
        Any,
        About(
            Flag(
                str,
                "Still: paper, los, scattering (the default), street-canyon. Moving: plaza, hall, "
                "street-routes, office-routes. Beam pairs: atrium. "
                "Or a .toml file, or file.py:Class.",
                "NAME",
            ),
            in_caption=False,
            of_site=True,
        ),
    ] = None
    channels: Annotated[
        Any,
        About(
            Flag(Path, "Ray-traced channels, in place of a scenario."),
            in_caption=False,
            of_site=True,
        ),
    ] = None
    split: Annotated[
        Literal["train", "val", "test", "all"] | None,
        About(
            Flag(str, "Of stored links or routes: train, val, test or all.", "PART"),
            stated="always",
            in_caption=False,
            of_site=True,
        ),
    ] = None
    radio: Annotated[
        Any,
        About(
            Flag(
                list[str], "A setting of the radio, as tx_antennas=128. Repeatable.", "NAME=VALUE"
            ),
            in_caption=False,
        ),
    ] = None
    frame: Annotated[
        int,
        Field(ge=2, le=10_000),
        About(
            Flag(int, "Transactions in a frame. By default 200."),
            stated="always",
            caption="{} transactions a frame",
            axis="Transactions in a frame",
        ),
    ] = 200
    probe_overhead: Annotated[
        int,
        Field(ge=0, le=10_000),
        About(
            Flag(int, "Transactions that a probe costs beyond its beams. By default 2."),
            stated="always",
            caption="probe overhead {}",
            axis="Probe overhead",
        ),
    ] = 2
    snr_offset_db: Annotated[
        float,
        Field(ge=-100, le=100),
        About(Flag(float, "Raise every SNR by this much. By default 0."), axis="SNR offset (dB)"),
    ] = 0.0

    @classmethod
    def declared(cls) -> dict[str, About]:
        return {
            name: next((note for note in field.metadata if isinstance(note, About)), About())
            for name, field in cls.model_fields.items()
        }

    def is_set(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not False and not is_at_default(
            value, type(self).model_fields[name].default
        )

    def refuse(self, names: Collection[str], why: str) -> None:
        """Refuse any of these keywords, which would have no effect."""
        for name in filter(self.is_set, names):
            raise InputError(f"{name} does not apply here: {why}. Leave it out.")

    def stated(self) -> dict[str, Any]:
        """The keywords that a task's settings list as they were given, as JSON."""
        names = {
            name
            for name, about in self.declared().items()
            if about.stated == "always" or (about.stated and self.is_set(name))
        }
        return self.model_dump(mode="json", include=names)

    def radio_over(self, default: Radio) -> Radio:
        if isinstance(self.radio, Radio):
            return self.radio
        if self.radio is not None and not hasattr(self.radio, "keys"):
            raise InputError(
                f"radio={self.radio!r} is not allowed: give a Radio, or a dict of its fields."
            )
        return Radio(**default.model_dump() | dict(self.radio or {}))


class RouteKeywords(Keywords):
    """Those of the kinds whose episodes may be routes."""

    track: Annotated[
        bool, About(Flag(SWITCH, "Play the channels as routes."), in_caption=False, of_site=True)
    ] = False
    frames: Annotated[
        int | None,
        Field(ge=1, le=1_000_000),
        About(
            Flag(int, "Routes: the frames of a sampled route, or of a stretch in training."),
            stated="if set",
            caption="{} frames",
            axis="Frames",
        ),
    ] = None
    frame_s: Annotated[
        float | None,
        Field(ge=1e-6, le=10),
        About(
            Flag(float, "Routes: the time from one frame to the next."),
            caption="frames {} s apart",
            axis="Time between frames (s)",
            of_site=True,
        ),
    ] = None
    speed_m_s: Annotated[
        Any,
        About(
            Flag(tuple[float, float], "Routes: draw speeds from this span.", "LO HI"),
            caption="speed {} m/s",
            axis="Speed (m/s)",
            span=True,
            of_site=True,
        ),
    ] = None
    reward_baseline: Annotated[
        float, Field(ge=0, le=1), About(stated="if set", in_caption=False, of_reward=True)
    ] = 0.0
    scale_reward: Annotated[bool, About(stated="if set", in_caption=False, of_reward=True)] = False
    hide_position: Annotated[
        bool,
        About(Flag(SWITCH, "No script or agent is told the position."), stated="if set"),
    ] = False
