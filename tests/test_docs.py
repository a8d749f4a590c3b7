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

import pytest
import typer

from mmw_gym.cli._app import make_app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def require_valid(line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "mmw-gym" and not arguments[0].startswith("-"):
        command = typer.main.get_command(make_app()).commands[arguments[0]]
        command.make_context(arguments[0], arguments[1:])
    elif program == "make":
        assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
    elif program.endswith("python"):
        assert (ROOT / arguments[0]).is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_the_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    text, names = page.read_text(), {"__name__": "__main__"}
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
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
