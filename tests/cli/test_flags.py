"""Every flag, on every kind of scenario, changes the result or says that it does not apply.

A refusal counts only if it is meant: it must say that the flag has no place there, and the flag
must work in its `HOME`. So a flag that always fails is caught.
"""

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
SAMPLES = Path(__file__).parents[1] / "samples"
COMMANDS = typer.main.get_command(make_app()).commands
SAYS_SO = re.compile("no effect|does not apply|applies only|choose one of them|Leave .* unset")
MEANT = re.compile(
    f"{SAYS_SO.pattern}|do not apply|is for |are for |single link|has no routes|is an agent for "
    "|is a script for another kind|needs paths|cannot learn the actions"
    "|applies while a source is read|there is no variable"
)
MODEL = """
from mmw_gym import Beam, Commit, Probe

class Positional:
    def reset(self, context):
        self.antennas = context.radio.tx_antennas

    def act(self, report):
        if not report.beams or (report.transactions < 30 and not report.has_position):
            return Probe(Beam(8, u / 10) for u in range(-9, 10))
        return Commit(Beam(self.antennas, report.aim))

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
    "codebook": (
        "--scenario los --radio tx_antennas=16 --snr-offset-db 25 --codebook beams.npz "
        "--codebook-variable A"
    ),
    "pairs": "--scenario atrium --pairs --frames 8",
    "recorded pairs": "--channels site.csv --pairs --motion walk.csv --motion-axes android",
}
# Where each flag must change the result. For those not listed, that is "still".
HOME = {
    "moving": "--frames --frame-s --speed-m-s --reported-beams --hide-position",
    "bundled links": "--split --test-share --split-seed",
    "links": (
        "--channels --tx-azimuth-deg --median-snr-db --tx-power-dbm --noise-figure-db --rx-area-m"
    ),
    "sweeps": (
        "--sweeps --split-by --noise-floor --field-of-view-deg --reverse-beams --antennas "
        "--bearing-std-deg --power-unit --beam-order --fix-lag --column"
    ),
    "codebook": "--codebook-layout --codebook-beam-axis --codebook-variable",
    "pairs": (
        "--base-station --handset --sensor --report-delay --report-loss --ranging --fix-error-m "
        "--turning-rad-s --sway-rad --motion"
    ),
    "recorded pairs": "--motion-axes",
}
# These need a file or a policy that the matrix has not. Each is shown to work in the tests named.
SHOWN_ELSEWHERE = {
    "--track": "the kind 'routes' here",
    "--pairs": "the kind 'recorded pairs' here",
    "--fixed-power": "evaluation/test_power.py",
    "--carrier-hz": "channels/test_conventions.py",
    "--transmitter": "channels/test_command.py",
    "--qd-phase": "channels/test_qd_forms.py",
    "--encoding": "channels/test_table.py",
    "--variable": "sweeps",
    "--beam-axis": "sweeps",
    "--metric": "evaluation/test_vary.py",
    "--vec-normalize": "evaluation/test_users_agents.py",
    "--outage-db": "evaluation",
    "--other-array": "evaluation",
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
    "--column": "gain_re=gain_db --column gain_im=phase_deg",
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
    "--resolution": "array",
    "--outage-db": "3",
    "--variable": "rssi",
    "--beams": "16",
    "--beam-axis": "0",
    "--power-unit": "db",
    "--beam-order": ",".join(map(str, [*range(24, 48), *range(24)])),
    "--fix-lag": "3",
    "--codebook-layout": "radians",
    "--codebook-beam-axis": "1",
    "--codebook-variable": "B",
    "--base-station": "device.toml",
    "--handset": "device.toml",
    "--sensor": "none",
    "--report-delay": "3",
    "--report-loss": "0.5",
    "--fix-error-m": "2",
    "--turning-rad-s": "4",
    "--sway-rad": "0.5",
    "--motion": "own-walk.csv",
    "--motion-axes": "handset",
    "--position": "10 2 1",
    "--attitude-deg": "150 -20 10",
    "--pair": "42:3 --pair 41:3 --pair 42:2",
    "--base-station-m": "0 0 3",
}
OF_MOTION = {"up": "y", "quaternion_order": "xyzw"}
SPELT = {"--ranging": "--no-ranging"}
# They choose where work is done and where results go. Other tests hold that they change no number.
OF_THE_OUTPUT = {"--out", "--map", "--json", "--per-frame"}
OF_THE_OUTPUT |= {"--jobs", "--scheduler", "--overwrite", "--resume"}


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
    rng = np.random.default_rng(0)
    np.savez(folder / "beams.npz", A=rng.uniform(-3, 3, (16, 16)), B=rng.uniform(-3, 3, (16, 16)))
    shutil.copy(SAMPLES / "device-1.toml", folder / "device.toml")
    shutil.copy(SAMPLES / "motion-1.csv", folder / "own-walk.csv")
    half_turns = np.arange(400) / 80
    walk = np.column_stack([half_turns * 4, np.cos(half_turns), 0 * half_turns, 0 * half_turns])
    rows = np.column_stack([walk, np.sin(half_turns)])
    np.savetxt(folder / "walk.csv", rows, delimiter=",", header="time_s,qw,qx,qy,qz", comments="")
    (folder / "model.py").write_text(MODEL)
    small = "steps = 512\nenvs = 8\ncheckpoints = 1\nepisodes = 2\nlayers = "
    (folder / "small.toml").write_text(f"{small}[8]")
    (folder / "other.toml").write_text(f"{small}[12]")
    return folder


@pytest.fixture
def faulty_flags(mmw_gym_command, inputs):
    shutil.copytree(inputs, ".", dirs_exist_ok=True)

    def run(line, result_of):
        finished = mmw_gym_command(line)
        said = set(f"{finished.err}\n{finished.out}".splitlines())
        if finished.status:
            assert finished.status == 2 and "Error: " in finished.err, finished.err
            return None, said
        return result_of(finished), said

    def find(line, result_of, at_home=lambda flag: False, **values):
        """Each flag that is at fault, with how."""
        usual, said_anyway = run(line, result_of)
        assert usual is not None, said_anyway
        faults = []
        for parameter in COMMANDS[line.split()[0]].params:
            flag = parameter.opts[0]
            value = values.get(flag[2:].replace("-", "_"), VALUES.get(flag, ""))
            spelt = f"{SPELT.get(flag, flag)} {value}"
            if not flag.startswith("--") or flag in OF_THE_OUTPUT or spelt in f"{line} ":
                continue
            result, said = run(f"{line} {spelt}", result_of)
            said = " ".join(said - said_anyway)
            if result is None and (at_home(flag) or not MEANT.search(said)):
                faults.append(f"{flag} fails: {said}")
            elif result == usual and (at_home(flag) or not SAYS_SO.search(said)):
                faults.append(f"{flag} does nothing")
        return faults

    return find


def digest(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def home_of(flag):
    if flag in SHOWN_ELSEWHERE:
        return None
    return next((kind for kind, flags in HOME.items() if flag in flags.split()), "still")


def policies_for(kind):
    if "pairs" in kind:
        return "pairs-map"
    if kind == "codebook":
        return "sweep model.py:Positional"
    tracks = kind in ("moving", "bundled routes", "routes", "sweeps")
    return "ppo-track jpbs-track" if tracks else "belief-greedy model.py:Positional"


def part(kind):
    """Values that differ by kind. The split starts with other episodes than the default does."""
    split = {"split": "test" if kind in ("links", "routes", "recorded pairs") else "train"}
    if kind == "sweeps":
        return split | {"column": "rx_x=rx_y --column rx_y=rx_x"}
    return split | ({"scenario": "hall"} if "pairs" in kind else {})


@pytest.mark.parametrize("kind", KINDS)
def test_the_flags_of_evaluate(faulty_flags, kind):
    line = f"evaluate {policies_for(kind)} {KINDS[kind]} --episodes 2 --json"
    faults = faulty_flags(
        line,
        lambda finished: finished.json.get("policies", "varied"),
        lambda flag: home_of(flag) == kind,
        **part(kind),
    )
    assert faults == []


@pytest.mark.parametrize(
    ("message", "at_home"), [("It broke.", False), ("That does not apply here.", True)]
)
def test_the_matrix_catches_a_flag_that_always_fails(faulty_flags, monkeypatch, message, at_home):
    real = mmw_gym.load_motion

    def broken(*arguments, **settings):
        if settings.get("up"):
            raise mmw_gym.InputError(message)
        return real(*arguments, **settings)

    monkeypatch.setattr("mmw_gym.data.motion._load.load_motion", broken)
    monkeypatch.setattr(mmw_gym, "load_motion", broken)
    faults = faulty_flags(
        "motion walk.csv --json", lambda it: it.json, lambda flag: at_home, **OF_MOTION
    )
    assert f"--up fails: Error: {message}" in [fault.strip() for fault in faults]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_flags_of_render(faulty_flags, kind):
    policies = policies_for(kind)
    if "pairs" in kind:  # pairs-map reads no position, so its picture cannot show the fix's flags
        policies += " pairs-jpbs"
    line = f"render {policies} {KINDS[kind]} --out still.png --json"
    if kind == "bundled links":  # a larger test share starts with the same link
        line += " --episode 16"
    assert (
        faulty_flags(line, lambda finished: (finished.json, digest("still.png")), **part(kind))
        == []
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_flags_of_train(faulty_flags, mmw_gym_command, kind):
    def learnt(finished):
        return finished.json["policies"], digest("run/agent.safetensors")

    train = f"train {KINDS[kind]} --config small.toml"
    assert mmw_gym_command(f"{train} --seed 9 --out first").status == 0  # for --init
    line = f"{train} --out run --overwrite --json"
    assert faulty_flags(line, learnt, **part(kind) | {"split": "test", "init": "first"}) == []


@pytest.mark.parametrize(
    "line", ["channels site.csv", "channels street-canyon", "sweeps sweeps.csv"]
)
def test_the_flags_of_the_commands_that_describe_a_site(faulty_flags, line):
    def described(finished):
        report = json.loads(finished.out)
        return {key: value for key, value in report.items() if key not in ("settings", "notes")}

    assert faulty_flags(f"{line} --json", described, **part(line.split()[0])) == []


def test_the_flags_of_bounds(faulty_flags):
    assert faulty_flags("bounds --rx 10 0 --json", lambda finished: finished.json) == []
    line = "bounds --position 12 3 1.2 --json"
    assert faulty_flags(line, lambda finished: finished.json, scatterer="5 5 2") == []


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["ideal", "coherent"])
def test_the_flags_of_reproduce(faulty_flags, receiver):
    line = f"reproduce --receiver {receiver} --cell-m 1 --realisations 1 --out paper"

    def tables(_):
        return [digest(path) for path in sorted(Path("paper").glob("*.csv"))]

    assert faulty_flags(line, tables) == []


@pytest.mark.slow
def test_the_flags_of_benchmark(faulty_flags):
    line = "benchmark cbs --task los --out tables"
    (refusal,) = faulty_flags(line, lambda _: digest("tables/episodes.csv"))
    # The suites share no task, so --suite shows in the tasks that are offered.
    assert refusal.startswith("--suite fails: Error: Unknown task 'los'. Choose from: plaza")
