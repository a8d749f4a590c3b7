"""Small sites of sweeps in closed form, and the files that hold them."""

import csv
import io
import zipfile

import gymnasium as gym
import numpy as np

from mmw_gym import Beam, Commit

METRES_A_DEGREE = 111_195  # on a sphere of the Earth's mean radius
TX_DEG = (33.42, -111.93)
FIXES = ("tx_lat_deg", "tx_lon_deg", "rx_lat_deg", "rx_lon_deg")


def road(routes=8, sweeps=12, beams=16, facing_deg=30.0, antennas=8, seed=0):
    """Cars that pass an array, with exact fixes. The noise's power is 1."""
    random = np.random.default_rng(seed)
    ahead = np.repeat(random.uniform(15, 25, routes), sweeps)
    across = np.concatenate(
        [np.linspace(-12, 12, sweeps) * (-1) ** i + random.uniform(-2, 2) for i in range(routes)]
    )
    place = ahead + 1j * across
    apart = np.sin(np.angle(place))[:, None] - np.sin(np.radians(np.linspace(-45, 45, beams)))
    field = np.exp(1j * np.pi * apart[..., None] * np.arange(antennas)).mean(axis=2)
    world = place * np.exp(1j * np.radians(facing_deg))
    return {
        "route": np.repeat(np.arange(1, routes + 1), sweeps),
        "tx_x": np.full(len(place), 100.0),
        "tx_y": np.full(len(place), -50.0),
        "rx_x": 100 + world.real,
        "rx_y": -50 + world.imag,
        "power": 1 + 4000 * np.abs(field / place[:, None]) ** 2,
    }


def in_degrees(site):
    east, north = site["rx_x"] - site["tx_x"], site["rx_y"] - site["tx_y"]
    lat, lon = (np.full(len(east), value) for value in TX_DEG)
    rx = lat + north / METRES_A_DEGREE, lon + east / METRES_A_DEGREE / np.cos(np.radians(lat))
    return without_fixes(site) | dict(zip(FIXES, (lat, lon, *rx), strict=True))


def without_fixes(site):
    return {name: values for name, values in site.items() if name[:3] not in ("tx_", "rx_")}


def flat(site, stem="power", first=0):
    """With a column for each beam."""
    others = {name: values for name, values in site.items() if name != "power"}
    return others | {f"{stem}_{first + k}": column for k, column in enumerate(site["power"].T)}


def table_text(columns, delimiter=","):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(np.asarray(it).tolist() for it in columns.values()), strict=True))
    return text.getvalue()


def deepsense_files(site, calibrated=False):
    """A scenario as DeepSense 6G lays it out, by name. With `calibrated`, the raw fixes are off."""
    site, files, rows = in_degrees(site), {}, []
    files["unit1/GPS_data/gps_location.txt"] = "{}\n{}\n".format(*TX_DEG)
    for i, power in enumerate(site["power"]):
        lat, lon = site["rx_lat_deg"][i], site["rx_lon_deg"][i]
        files[f"unit1/mmWave_data/mmWave_power_{i}.txt"] = "".join(f"{p:.18e}\n" for p in power)
        files[f"unit2/GPS_data/gps_location_{i}.txt"] = f"{lat + 1e-4 * calibrated}\n{lon}\n"
        seconds, milliseconds = divmod(5799 + 111 * i, 1000)
        row = {
            "": i,
            "unit1_rgb": f"./unit1/camera_data/image_{i}.jpg",
            "unit1_pwr_60ghz": f"./unit1/mmWave_data/mmWave_power_{i}.txt",
            "unit1_loc": "./unit1/GPS_data/gps_location.txt",
            "unit2_loc": f"./unit2/GPS_data/gps_location_{i}.txt",
            "unit1_beam_index": power.argmax() + 1,
            "seq_index": site["route"][i],
            "time_stamp[UTC]": f"['16-{45 + seconds // 60}-{seconds % 60:02}-{milliseconds}']",
        }
        if calibrated:
            row["unit2_loc_cal"] = f"./unit2/GPS_data_calibrated/gps_location_{i}.txt"
            files[row["unit2_loc_cal"][2:]] = f"{lat}\n{lon}\n"
        rows.append(row)
    return files | {"scenario9.csv": table_text({it: [row[it] for row in rows] for it in rows[0]})}


def write_folder(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def write_zip(path, files, inside="Scenario9/DEV[95%]/"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(inside + name, text)
    return path


def assert_same_sweeps(found, expected, times=True):
    np.testing.assert_allclose(found.snr, expected.snr, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(found.position_m, expected.position_m, atol=1e-3)
    np.testing.assert_array_equal(found.route, expected.route)
    if times:
        np.testing.assert_allclose(found.time_s, expected.time_s, atol=1e-9)


def simulated(routes, beams=48, seed=0):
    """Sweeps that our simulator writes on `plaza`, by an array of 16 antennas, with exact fixes."""
    env = gym.make("mmw_gym/BeamTrackingExact-v0", scenario="plaza", frames=30, frame_s=0.1)
    codebook = [Beam(16, u) for u in np.sin(np.radians(np.linspace(-45, 45, beams)))]
    power, place = [], []
    for route in range(routes):
        env.reset(seed=seed + route)
        for _ in range(30):
            truth = env.unwrapped.truth
            power.append([0.1 + truth.snr(beam) for beam in codebook])
            place.append(truth.position_m)
            env.step(Commit(codebook[0]))
    x_m, y_m = np.transpose(place)
    ends = {"tx_x": 0 * x_m, "tx_y": 0 * y_m, "rx_x": x_m, "rx_y": y_m}
    return {"route": np.repeat(np.arange(routes), 30), "power": np.array(power), **ends}
