"""What a route draws at its start: the walls, the screens, and the receiver's place and course."""

import math

import numpy as np

from mmw_gym.numerics._elementary import cispi, power
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.numerics._random import Key, uniform
from mmw_gym.scenarios.moving._motion import (
    COURSE,
    GAIT,
    ROAMING_S,
    SCREEN,
    SCREENS,
    START,
    WALLS,
    gait_of,
    place_screens,
)
from mmw_gym.scenarios.moving._scenario import MovingScenario

NO_START = (
    "The pillars fill the receiver's area, so it has nowhere to start. "
    "Widen the area, or move them."
)
_ATTEMPTS = 100_000
LAYOUT = np.dtype(
    [
        ("gait", GAIT),
        ("frame_s", np.float64),
        ("reflection", np.float64),
        ("speed_m_s", np.float64, 2),
        ("walls_y_m", np.float64, (2, 2)),  # [side, low or high]; infinite on a side with no wall
        ("moving_screens", np.int64),  # the pillars follow them in a route's list of screens
        ("screen_width_m", np.float64, 2),
        ("screen_speed_m_s", np.float64),
        ("screen_start_m", np.float64, (2, 2)),  # [x or y, low or high]
        ("screen_box_m", np.float64, (2, 2)),
    ],
    align=True,
)


def layout_of(scenario: MovingScenario) -> np.ndarray:
    """The scenario in the form that kernels read: an array of one LAYOUT."""
    walls_y_m = [(-math.inf, -math.inf), (math.inf, math.inf)]
    for wall in scenario.walls_y_m:
        walls_y_m[wall[0] > 0] = wall
    screens = scenario.screens
    start_m = np.array([screens.x_m, screens.y_m])
    box_m = start_m + np.array([-1, 1]) * ROAMING_S * screens.speed_m_s
    receiver = gait_of(scenario), scenario.frame_s, scenario.reflection, scenario.speed_m_s
    moving = screens.count, screens.width_m, screens.speed_m_s, start_m, box_m
    return np.array([(*receiver, walls_y_m, *moving)], LAYOUT)


def screens_of(scenario: MovingScenario, episodes: int) -> np.ndarray:
    """[episode, screen] of SCREEN: room for the moving screens, and then the pillars."""
    moving = scenario.screens.count
    pillars = np.reshape(scenario.screens.pillars_m, (-1, 3))
    screens = np.zeros((episodes, moving + len(pillars)), SCREEN)
    screens["place_m"][:, moving:] = pillars[:, 0] + 1j * pillars[:, 1]
    screens["width_m"][:, moving:] = pillars[:, 2]
    return screens


def screens_at(layout: np.ndarray, screens: np.ndarray, time_s: float) -> np.ndarray:
    """A row of x, y and width for each of one route's screens, at this time."""
    placed = screens.copy().view(np.recarray)
    place_screens(layout["screen_box_m"][0], time_s, placed[: layout["moving_screens"][0]])
    return np.column_stack([placed["place_m"].real, placed["place_m"].imag, placed["width_m"]])


@jitable
def draw_route(layout: Record, key: Key, plan: Record, walker: Record, screens: np.ndarray) -> bool:
    """Draw all that the plan leaves open. False if the pillars leave no place to start."""
    draw_course(layout, key, walker)
    draw_screens(layout, key, screens)
    walker.place_m = complex(plan.x_m, plan.y_m)
    if math.isnan(plan.x_m):
        walker.place_m = draw_start(layout.gait, key, screens[layout.moving_screens :])
    return not math.isnan(walker.place_m.real)


@inlined
def _drawn(span: np.ndarray, key: Key, stream: int, index: int) -> float:
    if span[0] == span[1]:
        return span[0]
    return span[0] + (span[1] - span[0]) * uniform(key, stream, index)


@jitable
def draw_screens(layout: Record, key: Key, screens: np.ndarray) -> None:
    for index in range(layout.moving_screens):
        screen, first, speed_m_s = screens[index], 5 * index, layout.screen_speed_m_s
        screen.start_m = complex(
            _drawn(layout.screen_start_m[0], key, SCREENS, first),
            _drawn(layout.screen_start_m[1], key, SCREENS, first + 1),
        )
        screen.velocity_m_s = complex(
            speed_m_s * (2 * uniform(key, SCREENS, first + 2) - 1),
            speed_m_s * (2 * uniform(key, SCREENS, first + 3) - 1),
        )
        screen.width_m = _drawn(layout.screen_width_m, key, SCREENS, first + 4)


@jitable
def draw_course(layout: Record, key: Key, walker: Record) -> None:
    """All of a walker but its place."""
    for side in range(2):
        walker.room_y_m[side] = _drawn(layout.walls_y_m[side], key, WALLS, side)
    walker.speed_m_s = _drawn(layout.speed_m_s, key, COURSE, 0)
    walker.heading, walker.turn_rad_s = cispi(2 * uniform(key, COURSE, 1)), 0.0


@jitable
def draw_start(gait: Record, key: Key, pillars: np.ndarray) -> complex:
    """A place in the area that is in no pillar, or NaN if none is found."""
    for attempt in range(_ATTEMPTS):
        place_m = complex(
            _drawn(gait.area_x_m, key, START, 2 * attempt),
            _drawn(gait.area_y_m, key, START, 2 * attempt + 1),
        )
        free = True
        for pillar in pillars:
            free &= 4 * power(place_m - pillar.place_m) >= pillar.width_m * pillar.width_m
        if free:
            return place_m
    return complex(math.nan, math.nan)
