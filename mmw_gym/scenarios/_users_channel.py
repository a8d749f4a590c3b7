"""A user's channel model: plain Python for one episode, behind the interface of the others."""

import math
import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.numerics._jit import Record, stage
from mmw_gym.numerics._random import USERS_CHANNEL, generator
from mmw_gym.physics._geometry import FARTHEST_M, NEAREST_M
from mmw_gym.physics._paths import LinkBatch
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S, Radio
from mmw_gym.physics._snr import best_snr_of_links
from mmw_gym.scenarios._link_table import TRACED_LINK, TRACED_PATH, LinkTable
from mmw_gym.scenarios._plans import close_plan, open_plan
from mmw_gym.scenarios._traced import load_link
from mmw_gym.support._errors import InputError
from mmw_gym.support._returned import Returned
from mmw_gym.support._users_code import failure, load_part

DEFAULT_MOST_PATHS, _MOST_PATHS = 128, 10_000
_REQUIRED, _OPTIONAL = ("delay_s", "aod_rad", "gain"), ("arrival_rad", "los", "position_m")
SPATIAL_KEYS = ("aod_zenith_rad", "arrival_zenith_rad", "height_m")  # for beam pairs alone
_MOST_GAIN = 1e10
AGREEMENT = 1e-3  # between a stated position and the line of sight's end, over the range
_ONE_AT_A_TIME = threading.RLock()  # users' code need not be safe for threads


class UsersModel:
    """An object with `draw_link(radio, rng)`, `draw_route(radio, rng, times_s)` or both."""

    def __init__(self, given: Any) -> None:
        self.name, self.code = load_part(given, "channel model", "draw_link")
        self.moves, self.stands = (hasattr(self.code, f"draw_{n}") for n in ("route", "link"))
        if not (self.moves or self.stands):
            raise InputError(
                f"scenario={given!r} is not allowed: give a name, a .toml file, or a channel "
                "model with `draw_link(radio, rng)` or `draw_route(radio, rng, times_s)`."
            )

    @property
    def most_paths(self) -> int:
        """Of a frame."""
        most = getattr(self.code, "most_paths", DEFAULT_MOST_PATHS)
        if not isinstance(most, int) or not 1 <= most <= _MOST_PATHS:
            raise InputError(
                f"The channel model {self.name!r} has most_paths={most!r}: "
                f"it must be from 1 to {_MOST_PATHS:,}."
            )
        return most

    def draw(
        self, radio: Radio, times_s: np.ndarray | None, key: int, episode: int
    ) -> list[Returned]:
        """An episode's link at each time, or its one still link if there are no times."""
        rng = generator(key, USERS_CHANNEL)
        try:
            with _ONE_AT_A_TIME:
                if times_s is None:
                    drawn = [self.code.draw_link(radio, rng)]
                else:
                    drawn = list(self.code.draw_route(radio, rng, times_s.copy()))
        except Exception as error:
            what = f"The channel model {self.name!r} failed in episode {episode}"
            raise failure(what, error) from error
        who = self._in_episode(episode)
        if times_s is not None and len(drawn) != len(times_s):
            raise InputError(
                f"{who} returned {len(drawn)} links: give one for each of the {len(times_s)} times."
            )
        return [Returned(who, link, _REQUIRED, _OPTIONAL + SPATIAL_KEYS) for link in drawn]

    def silence(self, episode: int) -> InputError:
        """The error for an episode in which no frame has a path."""
        who = self._in_episode(episode)
        return InputError(f"{who} returned no path with a gain: there is nothing to deliver.")

    def _in_episode(self, episode: int) -> str:
        return f"The channel model {self.name!r}, in episode {episode},"


class DrawnPaths(NamedTuple):
    """The paths of one link, in the order in which the user gave them."""

    length_m: np.ndarray
    aod_rad: np.ndarray
    arrival_rad: np.ndarray
    gain: np.ndarray
    los: np.ndarray

    @property
    def strongest_first(self) -> np.ndarray:
        """The indices of those that have any gain, in order of falling power."""
        order = np.argsort(-abs(self.gain), kind="stable")
        return order[self.gain[order] != 0]


def checked_paths(link: Returned, most_paths: int) -> DrawnPaths:
    """What every kind of task reads of a link's paths."""
    delay_s = link.array("delay_s", None, least=NEAREST_M / SPEED_OF_LIGHT_M_S)
    length_m = delay_s * SPEED_OF_LIGHT_M_S
    aod_rad = link.array("aod_rad", delay_s.shape)
    gain = link.array("gain", delay_s.shape, complex)
    given = {key: link.array(key, delay_s.shape) for key in _OPTIONAL[:2] if key in link}
    los = given.get("los", np.zeros(len(gain))) != 0
    for wrong, what in (
        (len(gain) > most_paths, f"{len(gain)} paths: set its `most_paths` that high."),
        ((length_m > FARTHEST_M).any(), "a delay_s over 3 ms: give seconds."),
        ((abs(aod_rad) > 2 * math.pi).any(), "an aod_rad beyond 2 pi: give radians."),
        ((abs(gain) > _MOST_GAIN).any(), "a gain over 200 dB: give the root of an SNR."),
        (los.sum() > 1, "several lines of sight: mark one path as `los`, or none."),
    ):
        if wrong:
            raise link.refusal(what)
    return DrawnPaths(length_m, aod_rad, given.get("arrival_rad", aod_rad + math.pi), gain, los)


class UsersChannel:
    """Routes at `times_s`, or still links if that is None."""

    options, measured_beams, labels = ("orientation",), 0, None

    def __init__(self, model: UsersModel, radio: Radio, times_s: np.ndarray | None) -> None:
        self._model, self._radio, self.times_s = model, radio, times_s
        self.most_frames = 1 if times_s is None else len(times_s)
        self.most_paths = model.most_paths

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return {}

    def open(self, episodes: int) -> "_OpenChannel":
        return _OpenChannel(self)

    def draw(self, key: int, episode: int) -> LinkTable:
        """A link for each frame."""
        frames = list(map(self._frame, self._model.draw(self._radio, self.times_s, key, episode)))
        links, paths = np.zeros(len(frames), TRACED_LINK), np.concatenate([f[1] for f in frames])
        links["x_m"], links["y_m"] = np.transpose([place for place, _ in frames])
        links["paths"] = [len(own) for _, own in frames]
        links["first_path"] = links["paths"].cumsum() - links["paths"]
        if not len(paths):
            raise self._model.silence(episode)
        heard = links[links["paths"] > 0]
        links["best_snr"][links["paths"] > 0] = best_snr_of_links(
            self._radio, heard["first_path"], heard["paths"], paths["u_tx"], abs(paths["gain"]) ** 2
        )
        return LinkTable(links, paths)

    def _frame(self, link: Returned) -> tuple[np.ndarray, np.ndarray]:
        """The receiver's place, and the paths in order of falling power."""
        for key in SPATIAL_KEYS:
            if key in link:
                raise link.refusal(
                    f"{key}, which only beam pairs use: this task's world is flat. "
                    "Play it with pairs=True (--pairs), or leave that key out."
                )
        drawn = checked_paths(link, self.most_paths)
        paths = np.zeros(len(drawn.gain), TRACED_PATH)
        paths["length_m"] = drawn.length_m
        paths["gain"] = drawn.gain
        paths["u_tx"] = np.sin(drawn.aod_rad)
        paths["los"] = drawn.los
        paths["arrival_x"] = np.cos(drawn.arrival_rad)
        paths["arrival_y"] = np.sin(drawn.arrival_rad)
        return _place_m(link, paths, drawn.aod_rad), paths[drawn.strongest_first]


def _place_m(link: Returned, paths: np.ndarray, aod_rad: np.ndarray) -> np.ndarray:
    stated = link.array("position_m", (2,)) if "position_m" in link else np.full(2, math.nan)
    if not paths["los"].any():
        return stated
    range_m, angle_rad = paths["length_m"][paths["los"]][0], aod_rad[paths["los"]][0]
    place = range_m * np.array([math.cos(angle_rad), math.sin(angle_rad)])
    if place[0] < -AGREEMENT * range_m:
        raise link.refusal("a line of sight behind the array: keep its aod_rad within ±pi/2.")
    if math.dist(place, stated) > AGREEMENT * range_m:
        raise link.refusal(
            f"the position_m {stated.round(3)}, but its line of sight ends at {place.round(3)}. "
            "Make them agree, or leave the position out."
        )
    return place


class _OpenChannel:
    def __init__(self, channel: UsersChannel) -> None:
        self._channel = channel
        self._routes: dict[int, LinkTable] = {}

    def begin(self, radio: Record, plans: np.ndarray, links: LinkBatch, rows: np.ndarray) -> None:
        _open_plans(plans, links.summary, rows)
        for row in rows.tolist():
            link = links.summary[row]
            route = self._routes[row] = self._channel.draw(int(link["key"]), int(link["episode"]))
            link["frames"] = len(route.links)
            link["route_rate"] = math.fsum(map(math.log1p, route.links["best_snr"]))
        self.advance(radio, links, rows)

    def advance(self, radio: Record, links: LinkBatch, rows: np.ndarray) -> None:
        for row in rows.tolist():
            if (times_s := self._channel.times_s) is not None:
                links.summary["time_s"][row] = times_s[links.summary["frame"][row]]
            _load(radio, self._routes[row], links, row)


@stage
def _open_plans(plans: np.ndarray, links: np.ndarray, rows: np.ndarray) -> None:
    for row in rows:
        open_plan(plans[row], links[row])
        close_plan(plans[row])


@stage
def _load(radio: Record, route: LinkTable, links: LinkBatch, row: int) -> None:
    load_link(radio, route.links[links.summary[row].frame], route.paths, links, row)
