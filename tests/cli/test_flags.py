"""Every flag, on every kind of scenario, changes the result or says that it does not apply."""

import hashlib
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer

import mmw_gym
from mmw_gym.cli._app import make_app
from sweeps.sites import simulated

pytestmark = pytest.mark.filterwarnings("always")
COMMANDS = typer.main.get_command(make_app()).commands
SAYS_SO = re.compile("no effect|does not apply|applies only|choose one of them|Leave .* unset")
MODEL = """
class Still:
    def draw_link(self, radio, rng):
        return {"delay_s": [3e-8, 9e-8], "aod_rad": rng.uniform(-1, 1, 2), "gain": [1, 0.7j],
                "los": [True, False]}
"""
KINDS = {
    "still": "--scenario scattering",
    "moving": "--scenario hall",
    "bundled links": "--scenario street-canyon",
    "bundled routes": "--scenario street-routes",
    "links": "--channels site.csv",
    "routes": "--channels site.csv --track",
    "sweeps": "--sweeps sweeps.csv",
    "model": "--scenario model.py:Still",
}
VALUES = {
    "--scenario": "los",
    "--channels": "other.csv",
    "--sweeps": "other-sweeps.csv",
    "--distance-m": "8 14",
    "--receiver": "bound",
    "--reported-beams": "1",
    "--radio": "symbols=16",
    "--snr-offset-db": "-6",
    "--codebook": "two-bit",
    "--frame": "150",
    "--probe-overhead": "5",
    "--position-weight": "0.5",
    "--split": "train",
    "--frames": "3",
    "--frame-s": "0.3",
    "--speed-m-s": "10 20",
    "--tx-azimuth-deg": "20",
    "--median-snr-db": "-6",
    "--tx-power-dbm": "3 --noise-figure-db 7",
    "--noise-figure-db": "9 --tx-power-dbm 3",
    "--carrier-hz": "28e9",
    "--test-share": "0.5",
    "--split-seed": "3",
    "--transmitter": "0",
    "--rx-area-m": "-20 20 -20 2",
    "--column": "aod_az_rad=aoa_az_rad --column aoa_az_rad=aod_az_rad",
    "--qd-phase": "keep",
    "--encoding": "cp1250",
    "--split-by": "sweep",
    "--noise-floor": "0.01",
    "--field-of-view-deg": "70",
    "--antennas": "8",
    "--bearing-std-deg": "20",
    "--episodes": "3",
    "--episode": "1",
    "--seed": "5",
    "--vary": "frame=100,150",
    "--metric": "snr_db",
    "--vec-normalize": "none",
    "--at": "0",
    "--algo": "dqn",
    "--steps": "1024",
    "--config": "other.toml",
    "--init": "ppo",
    "--route": "2",
    "--rx": "4 1",
    "--orientation-deg": "30",
    "--scatterer": "5 5",
    "--beam": "8:10 --beam 8:-10",
    "--cell-m": "0.8",
    "--realisations": "2",
    "--task": "two-bit",
    "--suite": "tracking-v0",
}
# They choose where work is done and where results go. Other tests hold that they change no number.
OF_THE_OUTPUT = {"--out", "--map", "--json", "--jobs", "--scheduler", "--overwrite", "--resume"}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    columns = mmw_gym.load_channels("street-routes").to_arrays(routes=True)
    labels = list(dict.fromkeys(columns["route"].tolist()))
    for name, chosen in ("site", labels[::24]), ("other", labels[1::24]):
        kept = np.isin(columns["route"], chosen) & (columns["time_s"] < 0.3)
        site = {key: values[kept] for key, values in columns.items() if key != "split"}
        mmw_gym.load_channels(site).save(folder / f"{name}.csv")
    for name, seed in ("sweeps", 0), ("other-sweeps", 50):
        mmw_gym.load_sweeps(simulated(8, seed=seed)).save(folder / f"{name}.csv")
    (folder / "model.py").write_text(MODEL)
    small = "steps = 512\nenvs = 8\ncheckpoints = 1\nepisodes = 2\nlayers = "
    (folder / "small.toml").write_text(f"{small}[8]")
    (folder / "other.toml").write_text(f"{small}[12]")
    return folder


@pytest.fixture
def silent_flags(mmw_gym_command, inputs):
    shutil.copytree(inputs, ".", dirs_exist_ok=True)

    def run(line, result_of):
        finished = mmw_gym_command(line)
        said = set(f"{finished.err}\n{finished.out}".splitlines())
        if finished.status:
            assert finished.status == 2 and "Error: " in finished.err, finished.err
            return None, said
        return result_of(finished), said

    def find(line, result_of, **values):
        usual, said_anyway = run(line, result_of)
        assert usual is not None, said_anyway
        silent = []
        for flag in (parameter.opts[0] for parameter in COMMANDS[line.split()[0]].params):
            value = values.get(flag[2:], VALUES.get(flag, ""))
            if (
                flag.startswith("--")
                and flag not in OF_THE_OUTPUT
                and f"{flag} {value}" not in f"{line} "
            ):
                result, said = run(f"{line} {flag} {value}", result_of)
                if result == usual and not any(map(SAYS_SO.search, said - said_anyway)):
                    silent.append(flag)
        return silent

    return find


def digest(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def policies_for(kind):
    tracks = kind in ("moving", "bundled routes", "routes", "sweeps")
    return "ppo-track jpbs-track" if tracks else "belief-greedy c-jpbs"


def part(kind):
    """One that starts with other episodes than the default does."""
    return {"split": "test" if kind in ("links", "routes") else "train"}


@pytest.mark.parametrize("kind", KINDS)
def test_the_flags_of_evaluate(silent_flags, kind):
    line = f"evaluate {policies_for(kind)} {KINDS[kind]} --episodes 2 --json"
    assert silent_flags(line, lambda it: it.json.get("policies", "varied"), **part(kind)) == []


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_flags_of_render(silent_flags, kind):
    line = f"render {policies_for(kind)} {KINDS[kind]} --out still.png --json"
    if kind == "bundled links":  # a larger test share starts with the same link
        line += " --episode 200"
    assert (
        silent_flags(line, lambda finished: (finished.json, digest("still.png")), **part(kind))
        == []
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_flags_of_train(silent_flags, kind):
    def learnt(finished):
        return finished.json["policies"], digest("run/agent.safetensors")

    line = f"train {KINDS[kind]} --config small.toml --out run --overwrite --json"
    assert silent_flags(line, learnt, split="test") == []


@pytest.mark.parametrize(
    "line", ["channels site.csv", "channels street-canyon", "sweeps sweeps.csv"]
)
def test_the_flags_of_the_commands_that_describe_a_site(silent_flags, line):
    def described(finished):
        report = json.loads(finished.out)
        return {key: value for key, value in report.items() if key not in ("settings", "notes")}

    assert silent_flags(f"{line} --json", described) == []


def test_the_flags_of_bounds(silent_flags):
    assert silent_flags("bounds --rx 10 0 --json", lambda finished: finished.json) == []


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["ideal", "coherent"])
def test_the_flags_of_reproduce(silent_flags, receiver):
    line = f"reproduce --receiver {receiver} --cell-m 1 --realisations 1 --out paper"
    assert silent_flags(line, lambda _: digest("paper/snr-distance.csv")) == []


@pytest.mark.slow
def test_the_flags_of_benchmark(silent_flags):
    line = "benchmark cbs --task los --out tables"
    assert silent_flags(line, lambda _: digest("tables/episodes.csv")) == []
