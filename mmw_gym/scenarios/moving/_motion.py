"""How the receiver and the screens move."""

import math

import numpy as np

from mmw_gym.numerics._elementary import cispi, clip, scaled
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.numerics._random import Key, complex_normal
from mmw_gym.scenarios.moving._scenario import MovingScenario

START, COURSE, TURNING, WALLS, SCREENS = range(16, 21)  # streams of random numbers

# The rate of turn keeps this share of itself, and gains this much noise, in a step of this length.
TURN_MEMORY, TURN_NOISE_RAD_S, STEP_S = 0.95, 0.15, 0.04
HOMING_RAD_S = 2.5
ROAMING_S = 2.0  # a screen turns back once it is this long a walk outside the screens' area

GAIT = np.dtype(
    [
        ("steps", np.int64),  # in a frame
        ("step_s", np.float64),
        ("turn_memory", np.float64),
        ("turn_noise_rad_s", np.float64),
        ("area_x_m", np.float64, 2),
        ("area_y_m", np.float64, 2),
        ("room_x_m", np.float64, 2),  # the two lines that the receiver bounces off
    ],
    align=True,
)
WALKER = np.dtype(
    [
        ("place_m", np.complex128),  # x + j y
        ("heading", np.complex128),  # a unit vector
        ("speed_m_s", np.float64),
        ("turn_rad_s", np.float64),
        ("room_y_m", np.float64, 2),  # between the walls; infinite on a side that has none
    ],
    align=True,
)
SCREEN = np.dtype(
    [
        ("start_m", np.complex128),
        ("velocity_m_s", np.complex128),
        ("width_m", np.float64),
        ("place_m", np.complex128),  # as `place_screens` left it
    ],
    align=True,
)


def gait_of(scenario: MovingScenario) -> tuple[object, ...]:
    """The fields of a GAIT. Slow frames take several steps, so every pace has the same motion."""
    steps = math.ceil(round(scenario.frame_s / STEP_S, 9))
    step_s = scenario.frame_s / steps
    # Rounding drops the power's last digits, which differ between machines.
    memory = round(TURN_MEMORY ** (step_s / STEP_S), 13)
    noise = TURN_NOISE_RAD_S * math.sqrt((1 - memory * memory) / (1 - TURN_MEMORY * TURN_MEMORY))
    return steps, step_s, memory, noise, scenario.area.x_m, scenario.area.y_m, scenario.room_x_m


@inlined
def folded(value: float, lowest: float, highest: float) -> tuple[float, bool]:
    """Where a straight course ends if it bounces between two limits, and whether it is reversed."""
    if lowest <= value <= highest:
        return value, False
    limit, inward = (lowest, 1) if value < lowest else (highest, -1)
    beyond, span = abs(value - limit), highest - lowest
    if beyond > span:
        beyond %= 2 * span
    if beyond > span:
        return limit + inward * (2 * span - beyond), False
    return limit + inward * beyond, True


@jitable
def walk(gait: Record, key: Key, frame: int, walker: Record) -> None:
    """Take the receiver from this frame to the next."""
    for step in range(frame * gait.steps, (frame + 1) * gait.steps):
        noise = math.sqrt(2) * complex_normal(key, TURNING, step).real
        walker.turn_rad_s = gait.turn_memory * walker.turn_rad_s + gait.turn_noise_rad_s * noise
        heading = walker.heading * cispi(_turn_rad(gait, walker) / math.pi)
        ahead = walker.place_m + scaled(heading, walker.speed_m_s * gait.step_s)
        x_m, reversed_x = folded(ahead.real, gait.room_x_m[0], gait.room_x_m[1])
        y_m, reversed_y = folded(ahead.imag, walker.room_y_m[0], walker.room_y_m[1])
        walker.place_m = complex(x_m, y_m)
        walker.heading = complex(
            -heading.real if reversed_x else heading.real,
            -heading.imag if reversed_y else heading.imag,
        )


@inlined
def _turn_rad(gait: Record, walker: Record) -> float:
    place, x_m, y_m = walker.place_m, gait.area_x_m, gait.area_y_m
    if x_m[0] <= place.real <= x_m[1] and y_m[0] <= place.imag <= y_m[1]:
        return walker.turn_rad_s * gait.step_s
    middle = complex((x_m[0] + x_m[1]) / 2, (y_m[0] + y_m[1]) / 2)
    home, most_rad = (middle - place) * walker.heading.conjugate(), HOMING_RAD_S * gait.step_s
    return clip(math.atan2(home.imag, home.real), -most_rad, most_rad)


@jitable
def place_screens(box_m: np.ndarray, time_s: float, screens: np.ndarray) -> None:
    """Put moving screens where they are at this time. `box_m` has their limits in x and in y."""
    for screen in screens:
        screen.place_m = screen_place_m(box_m, time_s, screen)


@inlined
def screen_place_m(box_m: np.ndarray, time_s: float, screen: Record) -> complex:
    ahead = screen.start_m + scaled(screen.velocity_m_s, time_s)
    return complex(
        folded(ahead.real, box_m[0, 0], box_m[0, 1])[0],
        folded(ahead.imag, box_m[1, 0], box_m[1, 1])[0],
    )
