"""What a policy sees, and what it can do."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mmw_gym.physics._beams import Beam
from mmw_gym.physics._radio import Radio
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
    """End the episode, and send data on this beam for the rest of the frame."""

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
        beams: the beams just sent; none before the first probe.
        rsps: the received power of each, as a linear SNR.
        transactions: spent so far.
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

    @property
    def strongest_beam(self) -> Beam:
        """The beam just sent with the highest RSPS."""
        if not self.beams:
            raise InputError("No beam has been sent yet: probe before asking for the strongest.")
        return self.beams[self.rsps.argmax()]


class Context:
    """What a policy is told as an episode starts.

    Attributes:
        radio: the arrays and the signal.
        frame: the transactions in a frame.
        probe_overhead: the transactions that each probe costs beyond its beams.
        codebook: "two-bit" if every beam is snapped to that codebook, else "steered".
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
    ) -> None:
        self.radio, self.frame, self.probe_overhead = radio, frame, probe_overhead
        self.codebook, self.position_weight = codebook, position_weight
        # One way, so that the generator gives away nothing of the link drawn from the same key.
        self._entropy = hashlib.sha256(b"%d" % seed).digest()
        self._rng: np.random.Generator | None = None

    @property
    def rng(self) -> np.random.Generator:
        """A random generator of this episode's own."""
        if self._rng is None:
            self._rng = np.random.default_rng(int.from_bytes(self._entropy, "big"))
        return self._rng


class Policy(Protocol):
    """A beam selection protocol. Any class with these two methods is one."""

    def reset(self, context: Context) -> None:
        """Start an episode."""

    def act(self, report: Report) -> Probe | Commit:
        """Choose the next step."""
