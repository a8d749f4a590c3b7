"""A task of selection or tracking: the parts and the rules that an environment's keywords name."""

import functools
import numbers
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mmw_gym.codebooks._built_in import BUILT_IN
from mmw_gym.codebooks._codebook import Codebook
from mmw_gym.codebooks._interface import CodebookPart
from mmw_gym.codebooks._listed import Listed
from mmw_gym.receivers._catalogue import EXPLOITABLE, find_receiver
from mmw_gym.receivers._interface import ReceiverMaker
from mmw_gym.receivers._users_receiver import UsersReceiverMaker
from mmw_gym.scenarios._interface import Channel
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._users_code import names_code
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._keywords import DEFAULT_FRAMES
from mmw_gym.tasks._kind import Task, Use
from mmw_gym.tasks._rules import rules_of
from mmw_gym.tasks._span import Condition
from mmw_gym.tasks.line._engine import LineEngine
from mmw_gym.tasks.line._keywords import OF_TRACKING, LineKeywords
from mmw_gym.tasks.line._kinds import SELECTION, TRACKING
from mmw_gym.tasks.line._link_budget import (
    transmit_power,
    unused_radio_fields,
    warn_of_unused_radio,
)
from mmw_gym.tasks.line._sources import Source, find_source
from mmw_gym.tasks.line._span import span_of

DEFAULT_REPORTED_BEAMS = 4
_WAVEFORM_BATCH = 4  # each of its episodes keeps megabytes of samples


@dataclass(frozen=True, kw_only=True)
class LineTask(Task):
    channel: Channel
    codebook: CodebookPart
    receiver: ReceiverMaker
    traced_links: np.ndarray | None = None

    def engine(self, episodes: int, use: Use = Use.STEPPING) -> LineEngine:
        return LineEngine(self, episodes, use)

    def span(self) -> list[Condition]:
        return span_of(self)

    def warn_learner(self) -> None:
        if (receiver := self.settings["receiver"]) in EXPLOITABLE:
            warn(
                f"A learner can exploit the {receiver!r} receiver, whose estimates come from the "
                "truth and not from measurements. Train and rank learners on 'coherent'."
            )


def line_task(given: LineKeywords, default_split: str, routes: bool | None) -> LineTask:
    """`routes` says whether the ID is for tracking. With no ID it is None, and the rest decides."""
    source = find_source(given, given.track or routes, default_split)
    if source.tracking and routes is False:
        raise InputError(
            "These settings give routes, on which the receiver moves, and beam selection plays one "
            "still link. Use mmw_gym/BeamTracking-v0 or mmw_gym/BeamTrackingExact-v0."
        )
    if not source.tracking:
        given.refuse(OF_TRACKING, "it is for tracking, and these are still links")
    codebook, codebook_name = _codebook(given.codebook, source)
    receiver, of_receiver = _receiver(given, source, codebook)
    settings = {"receiver": None, "codebook": codebook_name} | of_receiver | given.stated()
    settings |= {"track": True} if source.tracking else {}
    settings |= source.settings
    settings.setdefault("radio", source.radio.model_dump())  # as given, before any fixed power
    warn_of_unused_radio(settings)
    channel = source.channel
    stretch = channel.most_frames if channel.labels is None else given.frames or DEFAULT_FRAMES
    return LineTask(
        kind=TRACKING if source.tracking else SELECTION,
        settings=settings,
        rules=rules_of(given),
        radio=source.radio,
        labels=channel.labels,
        drawn_frames=min(stretch, channel.most_frames),
        longest_frames=channel.most_frames,
        hide_position=given.hide_position,
        transmit_power=transmit_power(settings),
        sweeps=source.sweeps,
        channels=source.channels,
        traced_links=source.traced_links,
        unused_radio=unused_radio_fields(settings),
        side_by_side=_WAVEFORM_BATCH if settings["receiver"] == "waveform" else Task.side_by_side,
        channel=channel,
        codebook=codebook,
        receiver=receiver,
    )


def _codebook(given: Any, source: Source) -> tuple[CodebookPart, Any]:
    if source.codebook is not None:
        return source.codebook, source.codebook.name
    if given is None or (isinstance(given, str) and given in BUILT_IN):
        return BUILT_IN[given or "steered"](source.radio), given or "steered"
    if isinstance(given, str) and not (Path(given).suffix or Path(given).is_file()):
        require_known(
            "codebook", given, [*BUILT_IN, "or a .npy, .npz, .mat or .csv file of weights"]
        )
    codebook = given if isinstance(given, Codebook) else Codebook(given)
    return Listed("custom", source.radio, codebook.beams(source.radio)), codebook.describe()


def _receiver(
    given: LineKeywords, source: Source, codebook: CodebookPart
) -> tuple[ReceiverMaker, dict[str, Any]]:
    name = given.receiver
    if name is None:
        name = "rsrp" if source.tracking else "coherent"
    if name == "rsrp":
        count = _reported_beams(given.reported_beams)
        assumed = 0 if source.sweeps is None else source.sweeps._settings.antennas
        make = functools.partial(
            find_receiver(name), reported_beams=count, span=codebook.span, measured_antennas=assumed
        )
        return make, {"receiver": name, "reported_beams": count or "all"}
    given.refuse(("reported_beams",), "only the receiver 'rsrp' leaves beams out of its report")
    if names_code(name) or not isinstance(name, str):
        users = UsersReceiverMaker(name, codebook.beams or ())
        return users, {"receiver": users.name}
    receiver = find_receiver(name)
    if source.channel.measured_beams:
        raise InputError(
            f"The receiver {name!r} needs paths, and measured sweeps have only powers. Use 'rsrp'."
        )
    return receiver, {"receiver": name}


def _reported_beams(given: Any) -> int | None:
    """None stands for all of them."""
    if given is None or given == "all":
        return None if given else DEFAULT_REPORTED_BEAMS
    count = int(given) if isinstance(given, str) and given.isdecimal() else given
    if (
        isinstance(count, bool)
        or not isinstance(count, numbers.Integral)
        or not 1 <= int(count) <= 10_000
    ):
        raise InputError(
            f"reported_beams={given!r} is not allowed: give a whole number, at least 1 and at "
            "most 10000, or 'all'."
        )
    return int(count)
