"""Small sites, devices and channel models for the tests of beam pairs."""

import gymnasium as gym
import numpy as np
from scipy.spatial.transform import Rotation

import mmw_gym

EXACT = "mmw_gym/BeamPairsExact-v0"
IDS = sorted(name for name in gym.registry if name.startswith("mmw_gym/BeamPairs"))
C = 299_792_458
PEAK_GAIN = 64 * 4 * 10**1.3  # of the default devices together
BASE_STATION_M = np.array([0, 0, 4.0])
FACING = {"rx": (12, 3), "attitude": np.radians((150, -20, 10))}  # its best pair is (42, 3)


def make(env_id=EXACT, **keywords):
    return gym.make(env_id, disable_env_checker=True, **keywords).unwrapped


def open_ground(folder, speed_m_s=(0.5, 2)):
    """A scenario with a lone line of sight."""
    path = folder / "ground.toml"
    area = "area = { x_m = [4, 20], y_m = [-7, 7] }"
    path.write_text(f"format = 1\nframes = 100\nspeed_m_s = {list(speed_m_s)}\n{area}\n")
    return path


def standing(folder, **keywords):
    """An environment whose handset neither walks nor turns, on open ground."""
    return make(scenario=open_ground(folder, (0, 0)), turning_rad_s=0, sway_rad=0, **keywords)


def played(env, script, **reset):
    """Each frame's report and schedule, before that is carried out."""
    env.reset(**reset)
    script.reset(env.context)
    ended = False
    while not ended:
        report = env.report
        schedule = script.act(report)
        yield report, schedule
        ended = env.step(schedule)[3]


def ragged_router(folder):
    """A table like a measured router's: uneven lobes, half the sphere, and every beam broadcast."""
    rng = np.random.default_rng(0)
    azimuths, elevations = np.mgrid[-100:101:10, -40:41:10].reshape(2, -1)
    lines = ["beam,azimuth_deg,elevation_deg,gain_dbi"]
    for label in rng.choice(64, 10, replace=False):
        off_deg = np.hypot(azimuths - rng.uniform(-70, 70), elevations - rng.uniform(-20, 10))
        gains = 18 - np.minimum(12 * (off_deg / 35) ** 2, 20) + rng.normal(0, 1, len(azimuths))
        for azimuth, elevation, gain in zip(azimuths, elevations, gains, strict=True):
            lines.append(f"{label},{azimuth},{elevation},{gain:.2f}")
    path = folder / "router.csv"
    path.write_text("\n".join(lines))
    return path


def one_beam():
    return mmw_gym.Device([{"rows": 1, "columns": 1, "beams": {}, "broadcast_beams": {}}])


def actions_of(env, count, seed=0):
    """Random ones. Those of the exact ID probe a few beams, so that they fit in a frame."""
    space = env.action_space
    space.seed(seed)
    rng = np.random.default_rng(seed)
    actions = [space.sample() for _ in range(count)]
    for action in actions if isinstance(space, gym.spaces.Dict) else ():
        action["probes"] &= rng.random(action["probes"].shape) < 0.1
    return actions


def recording(time_s, bearing_rad, downtilt_rad):
    """A motion in the handset's own axes."""
    angles = np.column_stack(np.broadcast_arrays(bearing_rad, downtilt_rad, 0 * time_s))
    quaternions = Rotation.from_euler("ZYX", angles).as_quat().T
    columns = {"time_s": time_s} | dict(zip(("qx", "qy", "qz", "qw"), quaternions, strict=True))
    return mmw_gym.load_motion(columns, axes="handset")
