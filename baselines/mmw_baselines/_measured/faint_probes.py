"""What a probe says where the beams are hardly stronger than the noise.

Levels in dB mean little there, since noise alone gives any of them. But the square root of a beam's
measured energy is close to normal at any level, so this likelihood is in amplitudes.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from mmw_baselines._measured.learnt_patterns import FLOOR, Patterns

# Gauss and Hermite's rule, which averages over a gain that is normal in dB
_GAIN_DEVIATIONS, _GAIN_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_NEPERS_PER_DB = np.log(10) / 20  # of an amplitude


class Evidence(NamedTuple):
    """For each cell of direction."""

    likelihood: np.ndarray
    gain_db: np.ndarray  # the mean, after the probe
    gain_db2: np.ndarray


def faint_evidence(
    patterns: Patterns,
    beams: np.ndarray,
    energies: np.ndarray,
    gain_db: np.ndarray,
    gain_db2: float,
) -> Evidence:
    """Weigh a probe.

    Args:
        energies: of each beam, in multiples of the noise's; 0 where it went unreported.
        gain_db, gain_db2: the prior of the strongest beam's energy: its mean in each cell, and
            its variance.
    """
    gains_db = gain_db + np.sqrt(gain_db2) * _GAIN_DEVIATIONS[:, None]  # [gain, cell]
    share = np.maximum(10 ** (patterns.level_db[beams] / 10) - FLOOR, 0)
    expected = share[:, None] * 10 ** (gains_db / 10)  # [beam, gain, cell]
    # Rice's variance rises from Rayleigh's 1 - pi/4 to a half, and its mean square is E + 1.
    variance = 0.5 - (np.pi / 4 - 0.5) / (1 + expected)
    mean = np.sqrt(expected + 1 - variance)
    variance += expected * _NEPERS_PER_DB**2 * patterns.variance_db2[beams][:, None]

    reported = energies > 0
    amplitudes = np.sqrt(np.where(reported, energies, energies[reported].min()))
    deviations = (amplitudes[:, None, None] - mean) / np.sqrt(variance)
    logarithm = -0.5 * (deviations[reported] ** 2 + np.log(variance[reported])).sum(axis=0)
    logarithm += log_ndtr(deviations[~reported]).sum(axis=0)  # no stronger than any reported

    joint = _GAIN_WEIGHTS[:, None] * (np.exp(logarithm - logarithm.max()) + 1e-9)
    likelihood = joint.sum(axis=0)
    mean_db = (joint * gains_db).sum(axis=0) / likelihood
    return Evidence(
        likelihood, mean_db, (joint * (gains_db - mean_db) ** 2).sum(axis=0) / likelihood
    )
