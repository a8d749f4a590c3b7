"""A task: the parts and the rules that an environment's keywords name."""

import functools
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mmw_gym.codebooks._built_in import BUILT_IN
from mmw_gym.codebooks._codebook import Codebook
from mmw_gym.codebooks._interface import CodebookPart
from mmw_gym.codebooks._listed import Listed
from mmw_gym.physics._radio import Radio
from mmw_gym.receivers._catalogue import find_receiver
from mmw_gym.receivers._interface import ReceiverMaker
from mmw_gym.receivers._users_receiver import UsersReceiverMaker
from mmw_gym.scenarios._interface import Channel
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._users_code import names_code
from mmw_gym.tasks._keywords import OF_TRACKING, Keywords
from mmw_gym.tasks._outcomes import LINK_KEYS, ROUTE_KEYS
from mmw_gym.tasks.line._rules import Rules
from mmw_gym.tasks.line._sources import Source, find_source
from mmw_gym.tasks.line._unused_radio import warn_of_idle_radio

DEFAULT_REPORTED_BEAMS = 4
_ALWAYS_STATED = {"frame", "probe_overhead", "position_weight", "split", "distance_m"}
_STATED_IF_SET = ("frames", "reward_baseline", "scale_reward", "hide_position")


@dataclass(frozen=True)
class Task:
    """Everything that defines the episodes of an environment. `settings` describes it as JSON."""

    channel: Channel
    codebook: CodebookPart
    receiver: ReceiverMaker
    radio: Radio
    rules: Rules
    tracking: bool  # episodes are routes, which end in a truncation
    hide_position: bool
    sweeps: Any  # the whole site, where the channel is measured
    settings: dict[str, Any]

    @property
    def info_keys(self) -> tuple[str, ...]:
        return ROUTE_KEYS if self.tracking else LINK_KEYS


def make_task(
    keywords: Mapping[str, Any], default_split: str = "train", *, tracking: bool | None = None
) -> Task:
    """Resolve an environment's keywords.

    Args:
        default_split: the part to play of bundled channels and of measured sweeps.
        tracking: whether the ID is for tracking. With no ID, the keywords decide.
    """
    given = Keywords(**keywords)
    source = find_source(given, given.track or tracking, default_split)
    if source.tracking and tracking is False:
        raise InputError(
            "These settings give routes, on which the receiver moves, and beam selection plays one "
            "still link. Use mmw_gym/BeamTracking-v0 or mmw_gym/BeamTrackingExact-v0."
        )
    if not source.tracking:
        given.refuse(OF_TRACKING, "it is for tracking, and these are still links")
    codebook, codebook_name = _codebook(given.codebook, source)
    receiver, of_receiver = _receiver(given, source, codebook)
    settings = {"receiver": None, "codebook": codebook_name} | of_receiver
    settings |= given.model_dump(mode="json", include=_ALWAYS_STATED)
    settings |= {name: getattr(given, name) for name in filter(given.is_set, _STATED_IF_SET)}
    settings |= {"track": True} if source.tracking else {}
    settings |= source.settings
    settings.setdefault("radio", source.radio.model_dump())  # as given, before any fixed power
    warn_of_idle_radio(settings)
    rules = Rules(*(getattr(given, name) for name in Rules._fields))
    parts = source.channel, codebook, receiver, source.radio, rules
    return Task(*parts, source.tracking, given.hide_position, source.sweeps, settings)


def _codebook(given: Any, source: Source) -> tuple[CodebookPart, Any]:
    if source.codebook is not None:
        return source.codebook, source.codebook.name
    if given is None or (isinstance(given, str) and given in BUILT_IN):
        return BUILT_IN[given or "steered"](source.radio), given or "steered"
    if isinstance(given, str) and not (Path(given).suffix or Path(given).is_file()):
        require_known("codebook", given, [*BUILT_IN, "or a .npy or .csv file of weights"])
    codebook = given if isinstance(given, Codebook) else Codebook(given)
    return Listed("custom", source.radio, codebook.beams(source.radio)), codebook.describe()


def _receiver(
    given: Keywords, source: Source, codebook: CodebookPart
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
