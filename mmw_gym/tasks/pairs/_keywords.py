"""The keywords of beam pairs, beside those that all kinds share."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from mmw_gym.tasks._keywords import SWITCH, About, Flag, RouteKeywords

MOST_DELAY = 100


class PairKeywords(RouteKeywords):
    pairs: Annotated[
        bool,
        About(Flag(SWITCH, "Play routes as beam pairs, as atrium always is."), in_caption=False),
    ] = False
    base_station: Annotated[
        Any,
        About(Flag(Path, "Pairs: a .toml file of panels, or a pattern table."), in_caption=False),
    ] = None
    handset: Annotated[
        Any, About(Flag(Path, "Pairs: the same for the handset."), in_caption=False)
    ] = None
    sensor: Annotated[
        Literal["gyro", "compass", "none"],
        About(
            Flag(str, "Pairs: gyro (the default), compass or none.", "NAME"),
            stated="always",
            caption="sensor {}",
        ),
    ] = "gyro"
    report_delay: Annotated[
        int,
        Field(ge=1, le=MOST_DELAY),
        About(
            Flag(int, "Pairs: the frames that a report takes. By default 1."),
            stated="always",
            caption="report delay {}",
            axis="Report delay (frames)",
        ),
    ] = 1
    report_loss: Annotated[
        float,
        Field(ge=0, le=1),
        About(
            Flag(float, "Pairs: the chance that a report never comes. By default 0."),
            stated="always",
            axis="Chance of a lost report",
        ),
    ] = 0.0
    ranging: Annotated[
        bool,
        About(Flag(bool, "Pairs: whether reports have a range and a position."), stated="always"),
    ] = True
    fix_error_m: Annotated[
        float | None,
        Field(ge=0, le=10_000),
        About(
            Flag(float, "Pairs: add an out-of-band position, with this RMS error."),
            stated="always",
            axis="Error of the fix (m)",
        ),
    ] = None
    turning_rad_s: Annotated[
        float | None,
        Field(ge=0, le=100),
        About(
            Flag(float, "Pairs: the deviation of the handset's rate of turn. By default 1."),
            caption="turning {} rad/s",
            axis="Rate of turn (rad/s)",
        ),
    ] = None
    sway_rad: Annotated[
        float | None,
        Field(ge=0, le=math.pi / 2),
        About(
            Flag(float, "Pairs: how far the handset's tilt swings. By default 3 degrees."),
            caption="sway {} rad",
            axis="Sway (rad)",
        ),
    ] = None
    motion: Annotated[
        Any,
        About(Flag(Path, "Pairs: replay these recorded attitudes."), in_caption=False),
    ] = None
    motion_axes: Annotated[
        Literal["android", "handset"] | None,
        About(Flag(str, "Pairs: that recording's axes, android or handset.", "NAME")),
    ] = None
