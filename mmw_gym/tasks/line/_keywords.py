"""The keywords of beam selection and tracking, beside those that all kinds share."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from mmw_gym.physics._geometry import FARTHEST_M
from mmw_gym.scenarios._scenario import Span, require_span
from mmw_gym.tasks._keywords import About, Flag, Keywords, RouteKeywords

OF_TRACKING = ("frames", "frame_s", "speed_m_s", "reward_baseline", "scale_reward")


class _OfLines(Keywords):
    sweeps: Annotated[
        Any,
        About(
            Flag(Path, "Measured beam sweeps, in place of a scenario."),
            in_caption=False,
            of_site=True,
        ),
    ] = None
    split_by: Annotated[str | None, About(in_caption=False, of_site=True)] = None
    distance_m: Annotated[
        Span | None,
        About(
            Flag(tuple[float, float], "Draw distances from this span.", "LO HI"),
            stated="always",
            in_caption=False,
            axis="Distance (m)",
            span=True,
            of_site=True,
        ),
    ] = None
    receiver: Annotated[
        Any,
        About(
            Flag(
                str,
                "ideal, bound, coherent (the default), waveform, rsrp (the default on routes), "
                "or file.py:Class.",
                "NAME",
            ),
            in_caption=False,
        ),
    ] = None
    reported_beams: Annotated[
        Any,
        About(
            Flag(str, "How many beams rsrp reports: 4 by default, or all.", "N"),
            caption="{} beams reported",
            axis="Reported beams",
        ),
    ] = None
    fixed_power: Annotated[
        bool | dict[str, Any] | None,
        About(
            Flag(
                bool, "Keep the transmit power of the scenario's own arrays, whatever --radio says."
            ),
            in_caption=False,
        ),
    ] = None
    codebook: Annotated[
        Any,
        About(
            Flag(str, "steered (the default), two-bit, or a .npy, .mat or .csv file.", "NAME"),
            in_caption=False,
        ),
    ] = "steered"
    position_weight: Annotated[
        float,
        Field(ge=0, le=1),
        About(
            Flag(float, "The position's share of the score. By default 0."),
            stated="always",
            axis="Position weight",
        ),
    ] = 0.0


class LineKeywords(RouteKeywords, _OfLines):
    """Selection and tracking share them, since the scenario can decide between the two."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_span("distance_m", self.distance_m, 0, FARTHEST_M)
        return self
