"""What a policy sees, and what it can do."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mmw_gym.physics._beams import Beam, two_bit_antennas
from mmw_gym.physics._radio import Radio
from mmw_gym.protocol._fan import BEAM_COUNTS, OFFSETS, antenna_counts, fan_spacing
from mmw_gym.protocol._reward import position_factor
from mmw_gym.support._errors import InputError


@dataclass(frozen=True, slots=True, init=False)
class Probe:
    """Send these beams and get a report. It costs a transaction a beam, plus the overhead."""

    beams: tuple[Beam, ...]

    def __init__(self, beams: Iterable[Beam]) -> None:
        try:
            checked = tuple(beams)
        except TypeError:
            raise InputError(f"Probe takes a list of Beam, not {beams!r}.") from None
        if not checked:
            raise InputError("A probe of 0 beams is not allowed: send at least 1, or Commit.")
        for beam in checked:
            if not isinstance(beam, Beam):
                raise InputError(f"Probe takes a list of Beam, and {beam!r} is not one.")
        object.__setattr__(self, "beams", checked)


@dataclass(frozen=True, slots=True)
class Commit:
    """Stop probing, and send data on this beam for the rest of the frame."""

    beam: Beam

    def __post_init__(self) -> None:
        if not isinstance(self.beam, Beam):
            raise InputError(f"Commit takes one Beam, not {self.beam!r}.")


@dataclass(slots=True)
class EstimatedPath:
    """A resolved path as the receiver estimates it.

    Attributes:
        gain: complex, with the link budget: its squared magnitude is an SNR.
        scatterer_m: (x, y) of its scatterer, or None where it has none or that is unknown.
    """

    delay_s: float
    aod_rad: float
    aoa_rad: float
    gain: complex
    scatterer_m: tuple[float, float] | None = None


@dataclass(slots=True, kw_only=True)
class Report:
    """All that the transmitter knows after a probe. Every number is finite.

    Attributes:
        beams: the beams just sent; none before a frame's first probe.
        rsps: the received power of each, as a linear SNR; 0 for a beam that went unreported.
        transactions: spent so far in this frame.
        has_position: whether the position and the orientation say anything yet.
        position_m: the receiver's estimate of its (x, y).
        orientation_rad: its estimate of its orientation, from -pi to pi.
        covariance: 3 x 3, of (x, y, orientation).
        aod_rad: the AOD of the earliest path, which gives the position.
        aod_std_rad: its deviation, at most 2 pi.
        belief: the probability that the strongest path leaves in each of
            `Radio.belief_directions`.
        aim: the direction cosine at the belief's refined peak; 0 until there is one.
        aim_std: its deviation, in direction cosine.
        aim_snr: the linear SNR that the full array is expected to get from that path.
        paths: the paths whose geometry the receiver has estimated, the earliest first.
        frame_index: the frame of the route, from 0.
        time_s: when this frame began, since the route's start.
        data_rsps: the measured power of the beam that carried the last frame's data; 0 in the
            first frame, and after a lost one.
    """

    beams: tuple[Beam, ...]
    rsps: np.ndarray
    transactions: int
    has_position: bool
    position_m: np.ndarray
    orientation_rad: float
    covariance: np.ndarray
    aod_rad: float
    aod_std_rad: float
    belief: np.ndarray
    aim: float
    aim_std: float
    aim_snr: float
    paths: tuple[EstimatedPath, ...]
    frame_index: int = 0
    time_s: float = 0.0
    data_rsps: float = 0.0

    @property
    def strongest_beam(self) -> Beam:
        """The beam just sent with the highest RSPS."""
        if not self.beams:
            raise InputError("No beam has been sent yet: probe before asking for the strongest.")
        return self.beams[self.rsps.argmax()]


class EpisodeRandomness:
    def __init__(self, seed: int) -> None:
        # One way, so that the generator gives away nothing of the link drawn from the same key.
        self._entropy = hashlib.sha256(b"%d" % seed).digest()
        self._rng: np.random.Generator | None = None

    @property
    def rng(self) -> np.random.Generator:
        """A random generator of this episode's own."""
        if self._rng is None:
            self._rng = np.random.default_rng(int.from_bytes(self._entropy, "big"))
        return self._rng


class Context(EpisodeRandomness):
    """What a policy is told as an episode starts.

    Attributes:
        radio: the arrays and the signal.
        frame: the transactions in a frame.
        probe_overhead: the transactions that each probe costs beyond its beams.
        codebook: "steered" if any beam can be sent. Otherwise every beam is snapped to the
            codebook "two-bit", to a user's ("custom"), or to the beams of sweeps ("measured").
        beams: the beams of that codebook (of "two-bit", its narrowest); None for "steered".
        position_weight: how much of the score depends on the position error.
    """

    def __init__(
        self,
        radio: Radio,
        *,
        frame: int = 200,
        probe_overhead: int = 2,
        codebook: str = "steered",
        position_weight: float = 0.0,
        seed: int = 0,
        beams: tuple[Beam, ...] | None = None,
    ) -> None:
        self.beams = beams
        self.radio, self.frame, self.probe_overhead = radio, frame, probe_overhead
        self.codebook, self.position_weight = codebook, position_weight
        super().__init__(seed)

    @property
    def fan_choices(self) -> tuple[list[int], tuple[int, ...], tuple[float, ...]]:
        """The antennas, beam counts and offsets that an action of `BeamSelection-v0` indexes."""
        return antenna_counts(self.radio), BEAM_COUNTS, OFFSETS

    def fan_spacing(self, antennas: int) -> float:
        """How far apart in direction the beams of such an action are, on this codebook."""
        two_bit = self.codebook == "two-bit"
        if two_bit:
            antennas = two_bit_antennas(antennas, self.radio.tx_antennas)
        return fan_spacing(antennas, self.radio.spacing_wavelengths, two_bit)

    def position_factor(self, error_m: Any) -> Any:
        """What the score is multiplied by for this position error, or for an array of them."""
        return position_factor(self.position_weight, error_m)


class Policy(Protocol):
    """A protocol. Any class with these two methods is one.

    It may also have `fit(sweeps)`, which is called once with the training routes of measured
    sweeps, before any is played. With `fits_simulated = True` it is called on simulated and traced
    tasks too, with sweeps of their training episodes.
    """

    def reset(self, context: Context) -> None:
        """Start an episode: one link, or a whole route."""

    def act(self, report: Report) -> Probe | Commit:
        """Choose the next step."""
