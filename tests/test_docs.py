"""The manual's examples, run as a reader would: in order, in an empty folder.

A `python` or `toml` block whose first line is `# NAME.py` or `# NAME.toml` is saved under that
name. Other `python` blocks and `sh` blocks are run. `console` blocks take too long, or install, so
their commands are only checked to parse.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import typer

import mmw_gym
from mmw_gym.cli._app import make_app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MOST_WORDS = 36_000
MOST_WORDS_A_PAGE = 2_500
ABBREVIATIONS = "AOA AOD CBS DQN FIM GPS HPBW JPBS LOS PEB PPO REB RL RMSE RSPS RSRP SAC SB3 SNR"


def require_valid(line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "mmw-gym" and not arguments[0].startswith("-"):
        command = typer.main.get_command(make_app()).commands[arguments[0]]
        command.make_context(arguments[0], arguments[1:])
    elif program == "make":
        assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
    elif program.endswith("python") and arguments[0] != "-m":
        assert (ROOT / arguments[0]).is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    text, names = page.read_text(), {"__name__": "__main__"}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if file := re.match(r"# (\w+\.(py|toml))\n", code):
            Path(file[1]).write_text(code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            subprocess.run(["bash", "-e", "-c", code], check=True)
        elif language == "console":
            for line in re.findall(r"^\$ (.*)", code, re.MULTILINE):
                require_valid(line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_an_abbreviation_is_spelt_out_or_linked_at_its_first_use(page):
    if page.name == "glossary.md":
        return
    prose = re.sub(r"(?s)```.*?```|`[^`]*`|\$\$.*?\$\$|\]\([^)]*\)", "]", page.read_text())
    for short in ABBREVIATIONS.split():
        if first := re.search(rf"(.)\b{short}s?\b(.)", prose, re.DOTALL):
            assert first[1] + first[2] in ("()", "[]"), prose[first.start() - 40 : first.end()]


def test_the_numbers_of_how_it_works_are_those_of_the_code():
    text = (ROOT / "docs/how-it-works.md").read_text()
    episode = mmw_gym.play("belief-greedy", scenario="los", episode=4)
    truth = episode.steps[0].truth
    expected = ["stands at ({:.2f}, {:.2f}) m".format(*truth.position_m)]
    for report in (step.report for step in episode.steps[1:]):
        expected += [f"the aim is {report.aim:.3f}", f"of {report.aim_std:.3f}"]
        expected += [
            f"| {beam.direction:.2f} | {power:.3f} | {truth.snr(beam):.3f} |"
            for beam, power in zip(report.beams, report.rsps, strict=True)
        ]
    expected += [f"= {episode.outcome['score']:.3f}"]

    route = mmw_gym.play("neighbours", scenario="hall", episode=1)
    commits = [step for step in route.steps if isinstance(step.action, mmw_gym.Commit)]
    rows = re.findall(r"(?m)^\| (\d+) \| [a-z].*? \| (\d+) \| (\S+) \| \S+ \| (\S+) \|$", text)
    assert len(rows) == 8
    for frame, *cells in rows:
        report, action, truth, reward = commits[int(frame)]
        snr_db = 10 * np.log10(truth.snr(action.beam))
        assert cells == [str(report.transactions + 1), f"{snr_db:.1f}", f"{reward:.4f}"]
    expected += [f"score, which is {route.outcome['score']:.3f}"]
    assert [part for part in expected if part not in text] == []


def test_the_numbers_of_the_walk_through_beam_pairs_are_those_of_the_code():
    text = " ".join((ROOT / "docs/pairs-walk.md").read_text().split())
    steps = mmw_gym.play("pairs-round-robin", scenario="atrium", episode=1).steps
    expected = []
    for frame in 0, 1, 12, 13, 14, 15:
        sent = steps[frame].action
        table_db = 10 * np.log10(steps[frame].truth.snr_table()[:64])
        tx, rx = np.unravel_index(table_db.argmax(), table_db.shape)
        expected.append(
            f"| {frame} | {sent.tx}, {sent.rx} | {sent.listen} | {len(sent.probes)} "
            f"| {table_db[sent.tx, sent.rx]:.1f} | {tx}, {rx} | {table_db[tx, rx]:.1f} |"
        )
    access_db = steps[0].report.access_db
    strongest = np.unravel_index(access_db.argmax(), access_db.shape)
    expected.append("broadcast beam {} with receive beam {}".format(*strongest))
    heard = steps[15].report
    expected.append(f"hears the broadcast at {heard.broadcast_db.max():.0f} dB")
    assert heard.broadcast_db.max() == heard.data_db
    assert [part for part in expected if part not in text] == []


def test_the_page_of_beam_pairs_has_the_spaces_of_the_code():
    env = gym.make("mmw_gym/BeamPairs-v0")
    choices = env.action_space.nvec.tolist()
    row = f"| `MultiDiscrete({choices})` | `Box(-3, 3, {env.observation_space.shape})`"
    assert row in (ROOT / "docs/pairs.md").read_text()


def test_the_manual_is_short():
    words = {page.name: len(page.read_text().split()) for page in PAGES}
    long = [name for name, count in words.items() if count > MOST_WORDS_A_PAGE]
    assert [name for name in long if name != "glossary.md"] == []
    assert sum(words.values()) < MOST_WORDS
