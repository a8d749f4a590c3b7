"""The belief of the `rsrp` receiver, as a function of beams and reported powers."""

import math
import numbers
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mmw_gym.numerics._jit import Record, kernel
from mmw_gym.physics._beam_records import prepared_beams
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._grid import Grid, grid_of
from mmw_gym.physics._radio import Radio
from mmw_gym.receivers._interface import ESTIMATE
from mmw_gym.receivers.rsrp._aim import report_belief
from mmw_gym.receivers.rsrp._assumptions import Assumptions, assume
from mmw_gym.receivers.rsrp._posterior import (
    Beliefs,
    Workspace,
    empty_beliefs,
    empty_workspace,
    take_in,
)
from mmw_gym.receivers.rsrp._rounding import (
    REPORTED_BEAMS,
    STEP_DB,
    from_db,
    nearest_db,
    round_report,
)
from mmw_gym.support._errors import InputError, require_known

_UNITS = (
    "Give linear SNRs: 10 ** ((power in dBm - noise in dBm) / 10), and 0 for an unreported beam."
)
_QUIETEST, _LOUDEST = 1e-4, 1e20  # energies that a probe's strongest beam can plausibly have
_LOWER_EDGE = "lower-edge"
_CONVENTIONS = (_LOWER_EDGE, "ts-38.133", "openairinterface")
_LOG_SLACK = 0.05  # of a step, for logs that keep few digits


@dataclass(frozen=True, slots=True)
class DirectionEstimate:
    """What reported powers say of the strongest path. The fields are those of a `Report`.

    Attributes:
        belief: the probability that it leaves in each of `Radio.belief_directions`.
        aim: the direction cosine at which the full array is expected to deliver the most.
        aim_std: the belief's deviation about the aim, in direction cosine.
        aim_snr: the linear SNR that the full array is expected to get from that path.
    """

    belief: np.ndarray
    aim: float
    aim_std: float
    aim_snr: float


def estimate_direction(
    beams: Sequence[Beam] | Sequence[Sequence[Beam]],
    rsps: ArrayLike | Sequence[ArrayLike],
    radio: Radio | None = None,
    *,
    reported_beams: int | Literal["all"] = REPORTED_BEAMS,
    convention: Literal["lower-edge", "ts-38.133", "openairinterface"] = "lower-edge",
) -> DirectionEstimate:
    """Infer the strongest path's direction from the powers that a handset reported.

    This is the belief of the `rsrp` receiver, for a channel that holds still.

    Args:
        beams: those of one probe, or a list of them for each probe. A probe is the set of beams
            that one report chose from, so list the unreported beams too.
        rsps: the power of each beam, in the same shape, as a linear SNR in one symbol, or 0 if
            it went unreported. Powers that are finer than a report's are rounded as a report's are.
        radio: the transmit array, and in `symbols` how many symbols a power was measured over.
        reported_beams: how many beams of a probe the handset reports, or "all". Where a report has
            fewer, the others count as over 30 dB below its strongest.
        convention: which end of its 2 dB step a weaker beam's power stands for. "lower-edge" is
            the `rsrp` receiver's. "ts-38.133", or "openairinterface", is the upper: code k was
            decoded as 2k dB below the strongest. Code 0 then ties with the strongest, and the
            first of a tie is taken for it, so give the strongest a hair more.
    """
    require_known("convention", convention, _CONVENTIONS)
    radio = Radio() if radio is None else radio
    if not isinstance(radio, Radio):
        raise InputError(f"radio={radio!r} is not allowed: give a Radio, or None for the default.")
    probes = _probes(beams, rsps)
    sent = [beam for probe, _ in probes for beam in probe]
    reported = _checked_count(reported_beams, len(sent))
    record, records = prepared_beams(radio, sent)
    reports = [
        _checked_powers(f"Probe {index}" if len(probes) > 1 else "The probe", *probe, reported)
        for index, probe in enumerate(probes)
    ]
    _check_level(max(report.max() for report in reports), radio)
    if convention != _LOWER_EDGE:
        reports = [_at_lower_edges(report) for report in reports]
    powers = np.concatenate(reports)
    ends, cells = np.cumsum([len(probe) for probe, _ in probes]), len(radio.belief_directions)
    belief, estimates = np.empty(cells, np.float32), np.zeros(1, ESTIMATE)
    model = record, grid_of(radio), assume(radio, reported)
    room = empty_beliefs(1, cells), empty_workspace(cells)
    _estimate(*model, records, powers, ends, *room, belief, estimates)
    return DirectionEstimate(belief, *estimates[["aim", "aim_std", "aim_snr"]].item())


@kernel
def _estimate(
    radio: Record,
    grid: Grid,
    assumed: Assumptions,
    beams: np.ndarray,
    powers: np.ndarray,
    ends: np.ndarray,
    beliefs: Beliefs,
    room: Workspace,
    belief: np.ndarray,
    estimates: np.ndarray,
) -> None:
    track, posterior, first = beliefs.tracks[0], beliefs.posteriors[0], 0
    for end in ends:
        round_report(powers[first:end], assumed.reported_beams)
        take_in(radio, grid, assumed, beams[first:end], powers[first:end], track, posterior, room)
        first = end
    report_belief(radio, assumed, track, posterior, room, belief, estimates[0])


def _at_lower_edges(powers: np.ndarray) -> np.ndarray:
    """TS 38.133's differential code k spans 2k to 2k + 2 dB below the strongest beam."""
    strongest = int(powers.argmax())
    top_db = nearest_db(powers[strongest])
    lowered = np.zeros(len(powers))
    for beam in np.flatnonzero(powers):
        below_db = 10 * (math.log10(powers[strongest]) - math.log10(powers[beam]))
        code = math.floor(below_db / STEP_DB + _LOG_SLACK)
        lowered[beam] = from_db(top_db - STEP_DB * (code + 1))
    lowered[strongest] = from_db(top_db)
    return lowered


def _probes(beams: Any, rsps: Any) -> list[tuple[list[Beam], Any]]:
    """Each probe's beams, and its powers as they were given."""
    try:
        given = list(beams)
        single = all(isinstance(beam, Beam) for beam in given)
        probes = [given] if single else [list(probe) for probe in given]
    except TypeError:
        probes = []
    if not probes or not all(p and all(isinstance(beam, Beam) for beam in p) for p in probes):
        raise InputError(
            "The beams must be a list of at least one Beam, or such a list for each probe. "
            "For your own weights, use Beam.from_weights."
        )
    if single:
        return [(probes[0], rsps)]
    try:
        return list(zip(probes, rsps, strict=True))
    except (TypeError, ValueError):
        raise InputError(
            f"The beams are of {len(probes)} probes, but rsps is not: "
            "give a list of powers for each probe."
        ) from None


def _checked_count(reported_beams: Any, sent: int) -> int:
    if isinstance(reported_beams, str) and reported_beams == "all":
        return sent
    whole = isinstance(reported_beams, numbers.Integral) and not isinstance(reported_beams, bool)
    if not whole or reported_beams < 1:
        raise InputError(
            f"reported_beams={reported_beams!r} is not allowed: "
            'give a whole number of at least 1, or "all".'
        )
    return min(int(reported_beams), sent)


def _checked_powers(probe: str, beams: list[Beam], given: Any, reported: int) -> np.ndarray:
    try:
        powers = np.asarray(given)
    except ValueError:
        powers = np.asarray(None)
    if powers.dtype.kind not in "iuf":
        raise InputError(f"{probe} has powers that are not real numbers. {_UNITS}")
    if powers.shape != (len(beams),):
        raise InputError(
            f"{probe} has {len(beams)} beams, but powers of shape {powers.shape}: "
            "give one power for each beam, and 0 for an unreported one."
        )
    if len(bad := np.flatnonzero(~np.isfinite(powers) | (powers < 0))):
        raise InputError(f"{probe} has a power of {powers[bad[0]]} for beam {bad[0]}. {_UNITS}")
    if not (count := np.count_nonzero(powers)):
        raise InputError(
            f"{probe} has no power above 0, but a report always holds its strongest beam. "
            "Leave out a probe whose report is missing."
        )
    if count > reported:
        raise InputError(
            f"{probe} has {count} powers above 0, but reported_beams is {reported}. "
            f'Pass reported_beams={count}, or "all".'
        )
    return powers.astype(np.float64)


def _check_level(strongest: float, radio: Radio) -> None:
    if strongest > _LOUDEST / radio.symbols:
        raise InputError(f"A power of {strongest:g} is not a plausible SNR. {_UNITS}")
    if strongest < _QUIETEST / radio.symbols:
        warnings.warn(
            f"The strongest power is {strongest:g}, far below the {1 / radio.symbols:g} that noise "
            f"alone gives, so the belief says little. {_UNITS}",
            stacklevel=3,
        )
