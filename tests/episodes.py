"""Ways to make environments and to play them, for the tests."""

import gymnasium
import numpy as np
from hypothesis import strategies as st

from mmw_gym import Beam, Radio

MULTI, CONTINUOUS, DISCRETE, EXACT = IDS = [
    f"mmw_gym/BeamSelection{name}-v0" for name in ("", "Continuous", "Discrete", "Exact")
]
TRACKING, TRACKING_EXACT = TRACKING_IDS = [f"mmw_gym/BeamTracking{n}-v0" for n in ("", "Exact")]
seeds = st.integers(0, 2**32 - 1)
radios = st.builds(
    Radio,
    tx_antennas=st.sampled_from([2, 5, 16, 33, 64]),
    rx_antennas=st.sampled_from([3, 8, 24]),
    spacing_wavelengths=st.sampled_from([0.5, 0.3, 0.8]),
    carrier_hz=st.sampled_from([28e9, 60e9]),
    bandwidth_hz=st.sampled_from([50e6, 100e6, 200e6]),
    symbols=st.sampled_from([16, 64]),
)


def exact_env(**keywords):
    return gymnasium.make(EXACT, **keywords).unwrapped


def random_beams(rng, radio, count):
    """Of both codebooks, and of odd and even sizes."""
    return [
        Beam(int(rng.integers(2, radio.tx_antennas + 1)), rng.uniform(-1, 1))
        if rng.random() < 0.7
        else Beam(
            1 << int(rng.integers(1, radio.tx_antennas.bit_length())), rng.uniform(-1, 1), "two-bit"
        )
        for _ in range(count)
    ]


def random_place(rng):
    return tuple(rng.uniform([1, -15], [20, 15]))


def run_policy(env, policy, **reset):
    """Play one episode. Returns the report before each action, the actions, and the last info."""
    env.reset(**reset)
    policy.reset(env.context)
    reports, actions, ended = [], [], False
    while not ended:
        reports.append(env.report)
        actions.append(policy.act(reports[-1]))
        _, _, terminated, truncated, info = env.step(actions[-1])
        ended = terminated or truncated
    return reports, actions, info


def one_link(paths):
    """Channels of one link, from rows of (delay_ns, aod_deg, aoa_deg, gain, los)."""
    delay_ns, aod_deg, aoa_deg, gain, los = zip(*paths, strict=True)
    horizon = np.full(len(paths), 90.0)
    return {
        "link": np.zeros(len(paths), int),
        "delay_ns": np.array(delay_ns, float),
        "aod_az_deg": np.array(aod_deg, float),
        "aod_zen_deg": horizon,
        "aoa_az_deg": np.array(aoa_deg, float),
        "aoa_zen_deg": horizon,
        "gain_re": 1e-5 * np.real(gain),
        "gain_im": 1e-5 * np.imag(gain),
        "los": np.array(los),
    }


def assert_same(left, right):
    """Equal to the bit, in type and in structure."""
    if isinstance(left, dict):
        assert left.keys() == right.keys()
        for key in left:
            assert_same(left[key], right[key])
    elif isinstance(left, tuple | list) or (np.asarray(left).dtype == object and left is not None):
        for one, other in zip(left, right, strict=True):
            assert_same(one, other)
    else:
        np.testing.assert_array_equal(left, right, strict=True)
