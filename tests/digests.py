"""Digests of every observation, reward and `info` over seeded episodes of the released IDs.

    python tests/digests.py v0 mmw_gym/BeamSelection-v0 ...   # prints those of the installed code

The first argument is a key of `SETTINGS`. It uses public names only, so it runs on any release.
"""

import functools
import hashlib
import itertools
import json
import math
import sys
import zlib
from pathlib import Path

import gymnasium
import numpy as np
import scipy.fft

import mmw_gym  # noqa: F401 (registers the IDs)

MODES = ("NextStep", "SameStep")
SELECTION = {
    "receiver": ("ideal", "bound", "coherent", "waveform"),
    "codebook": ("steered", "two-bit"),
    "scenario": ("paper", "los", "scattering", "street-canyon"),
}
SETTINGS = {
    "v0": SELECTION,
    "rsrp": SELECTION | {"receiver": ("rsrp",)},
    "tracking": {
        "receiver": ("rsrp", "coherent"),
        "codebook": ("steered", "two-bit"),
        "scenario": ("plaza", "hall", "street-routes"),
    },
}
# Keywords that the grids above leave out. Their values in capitals stand for the inputs below.
OF_BOTH_KINDS = {
    "codebook": {"codebook": "CODEBOOK", "radio": {"tx_antennas": 16}},
    "codebook rsrp": {"codebook": "CODEBOOK", "radio": {"tx_antennas": 16}, "receiver": "rsrp"},
    "fixed power": {"fixed_power": True, "radio": {"tx_antennas": 32, "bandwidth_hz": 4e8}},
    "offset": {"snr_offset_db": -7.5},
}
OF_LINKS = {
    "traced fixed power": OF_BOTH_KINDS["fixed power"] | {"scenario": "street-canyon"},
    "traced offset": {"scenario": "street-canyon", "snr_offset_db": 11},
}
OF_ROUTES = {
    "traced fixed power": OF_BOTH_KINDS["fixed power"] | {"scenario": "street-routes"},
    "traced offset": {"scenario": "street-routes", "snr_offset_db": 11},
    "measured with fixes": {"sweeps": "SITE"},
    "measured test routes": {"sweeps": "SITE", "split": "test", "reported_beams": "all"},
}
OF_PAIRS = {
    "atrium": {},
    "plaza": {"scenario": "plaza", "sensor": "none", "ranging": False},
    "street": {"scenario": "street-routes", "report_delay": 3, "report_loss": 0.3},
    "office": {"scenario": "office-routes", "sensor": "compass", "fix_error_m": 2},
    "devices": {"base_station": "DEVICE", "handset": "PATTERNS", "snr_offset_db": 8},
    "recorded": {"motion": "MOTION", "frame": 12, "probe_overhead": 1},
    "turning": {"turning_rad_s": 2, "sway_rad": 0.5, "frame_s": 0.1},
    "shaped": {"reward_baseline": 0.88, "scale_reward": True, "hide_position": True},
}
SETTINGS["keywords"] = SETTINGS["pairs"] = None
SAMPLES = Path(__file__).parent / "samples"
FILES = {"DEVICE": "device-1.toml", "PATTERNS": "patterns-1.csv", "MOTION": "motion-1.csv"}
SWEEPS = Path(__file__).parent / "samples/sweeps/table-1.csv"
UNUSUAL = {
    "radio": {"tx_antennas": 33, "rx_antennas": 8, "spacing_wavelengths": 0.3},
    "frame": 30,
    "probe_overhead": 1,
    "position_weight": 0.5,
}


class Digest:
    """Exact bits, and a weighted sum for platforms whose last digits differ."""

    def __init__(self):
        self._hash, self._numbers = hashlib.sha256(), []

    def add(self, value):
        if isinstance(value, dict):
            for key in sorted(value):
                self._hash.update(key.encode())
                self.add(value[key])
        elif isinstance(value, tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
            for item in value:
                self.add(item)
        elif value is not None:
            array = np.asarray(value)
            self._hash.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
            self._numbers.append(array.ravel())

    def result(self):
        numbers = np.tanh(np.concatenate(self._numbers, dtype=float))
        weighted = math.fsum(numbers * np.cos(np.arange(len(numbers))))
        return [self._hash.hexdigest()[:16], round(weighted, 4)]


def platform():
    """Changes with the last digits of the libraries that the environments call.

    The matrix product is too small for BLAS to share among threads, whose number would show.
    """
    x, digest = np.arange(1, 4097) / 37, Digest()
    square = np.exp(1j * x).reshape(64, 64)
    digest.add(tuple(f(x) for f in (np.sin, np.exp, np.log, np.log10, np.arctan, np.cbrt)))
    digest.add(tuple(f(value) for f in (math.sin, math.log, math.atan) for value in x[:200]))
    digest.add(tuple(a.view(float) for a in (square[:12] @ square[:, :12], scipy.fft.fft2(square))))
    return digest.result()[0]


def draw_action(space, rng, most_beams):
    """From our own generator, since Gymnasium's `sample` may change."""
    if isinstance(space, gymnasium.spaces.Dict):
        action = {key: draw_action(part, rng, most_beams) for key, part in space.items()}
        if "probes" in action:  # a few, since all would not fit a frame
            return action | {
                "probes": action["probes"] * (rng.random(action["probes"].shape) < 0.2)
            }
        return action | {"beams": action["beams"] % most_beams}
    if isinstance(space, gymnasium.spaces.Box):
        return rng.uniform(space.low, space.high).astype(space.dtype)
    if isinstance(space, gymnasium.spaces.MultiBinary):
        return rng.integers(0, 2, space.shape, np.int8)
    sizes = space.nvec if isinstance(space, gymnasium.spaces.MultiDiscrete) else space.n
    drawn = space.start + rng.integers(sizes)
    # One action in five commits, on every ID.
    lone = isinstance(space, gymnasium.spaces.Discrete) or most_beams == 0
    return drawn * (rng.random(np.shape(drawn)) > 0.2) if lone else drawn


def uneven_codebook():
    """Eleven beams of 16 antennas, with ripples in their amplitudes and phases."""
    antennas = np.arange(16)
    directions = np.linspace(-0.9, 0.8, 11)[:, None]
    ripple = 1 + 0.3 * np.cos(antennas + 7 * directions)
    return (ripple * np.exp(1j * (np.pi * directions * antennas + ripple))).round(6)


def measured_site():
    """Cars that pass an array of 16 antennas and 24 beams, on 8 routes of 12 sweeps."""
    route, step = np.divmod(np.arange(96), 12)
    x_m = 12.0 + route
    y_m = (step - 5.5) * 1.5 * (-1) ** route
    apart = np.linspace(-0.7, 0.7, 24) - (y_m / np.hypot(x_m, y_m))[:, None]
    powers = 1 + 5 * np.sinc(8 * apart) ** 2 + 0.2 * np.cos(np.arange(96 * 24)).reshape(96, 24)
    columns = {f"power_{beam}": powers[:, beam].round(4) for beam in range(24)}
    columns |= {"tx_x": 0 * x_m, "tx_y": 0 * x_m, "rx_x": x_m, "rx_y": y_m + 0.5 * (step % 3)}
    return columns | {"route": route, "split": np.where(route % 4 == 3, "test", "train")}


def with_inputs(keywords):
    makers = {"CODEBOOK": uneven_codebook, "SITE": measured_site, "SAMPLE": lambda: SWEEPS}
    makers |= {word: functools.partial(SAMPLES.joinpath, name) for word, name in FILES.items()}
    if keywords.get("sweeps") is True:
        keywords = keywords | {"sweeps": "SAMPLE"}
    return {
        name: makers[value]() if isinstance(value, str) and value in makers else value
        for name, value in keywords.items()
    }


def digest_of(env_id, keywords, vector):
    seed = zlib.crc32(json.dumps([env_id, keywords]).encode())
    rng, digest = np.random.default_rng(seed), Digest()
    if "Tracking" in env_id:  # short routes, so that many end
        keywords = keywords | {"frames": 4}
    if "Pairs" in env_id:
        keywords = keywords | {"frames": 12}
    keywords = with_inputs(keywords)
    slow = keywords.get("receiver") == "waveform"
    if vector:
        mode = MODES[seed % 2]
        env = gymnasium.make_vec(env_id, 2 if slow else 8, autoreset_mode=mode, **keywords)
        steps, flat = (
            2 if slow else 40,
            isinstance(env.single_action_space, gymnasium.spaces.Discrete),
        )
    else:
        env, steps, flat = gymnasium.make(env_id, **keywords).unwrapped, 4 if slow else 160, False
    digest.add(env.reset(seed=seed))
    for _ in range(steps):
        step = env.step(draw_action(env.action_space, rng, 0 if flat else 6))
        digest.add(step)
        if not vector and (step[2] or step[3]):
            digest.add(env.reset())
    return digest.result()


def cases(env_id, settings):
    if "Pairs" in env_id:
        yield from OF_PAIRS.items()
        return
    if settings is None:
        yield from (OF_BOTH_KINDS | (OF_ROUTES if "Tracking" in env_id else OF_LINKS)).items()
        return
    for values in itertools.product(*settings.values()):
        yield " ".join(values), dict(zip(settings, values, strict=True))
    for receiver, codebook in itertools.product(settings["receiver"], settings["codebook"]):
        keywords = {"receiver": receiver, "codebook": codebook} | UNUSUAL
        yield f"{receiver} {codebook} unusual", keywords
    if "plaza" in settings["scenario"]:
        yield "measured", {"sweeps": True}
        yield "shaped", {"reward_baseline": 0.88, "scale_reward": True, "hide_position": True}


def digests(env_id, settings):
    return {
        f"{name} {'vector' if vector else 'single'}": digest_of(env_id, keywords, vector)
        for name, keywords in cases(env_id, settings)
        for vector in (False, True)
    }


def spaces(env_id):
    env = gymnasium.make(env_id)

    def describe(space):
        if isinstance(space, gymnasium.spaces.Dict):
            return {key: describe(part) for key, part in space.items()}
        limits = {
            name: getattr(space, name, None) for name in ("n", "nvec", "start", "low", "high")
        }
        known = [f"{k} {np.unique(v).tolist()}" for k, v in limits.items() if v is not None]
        return ", ".join([f"{type(space).__name__} {space.dtype} {space.shape}", *known])

    return {"action": describe(env.action_space), "observation": describe(env.observation_space)}


if __name__ == "__main__":
    chosen, names = SETTINGS[sys.argv[1]], sys.argv[2:]
    pinned = {name: {"spaces": spaces(name), "episodes": digests(name, chosen)} for name in names}
    print(
        json.dumps({"platform": platform()} | pinned, indent=1)
        .replace("[\n    ", "[")
        .replace(",\n    ", ", ")
        .replace("\n   ]", "]")
    )
