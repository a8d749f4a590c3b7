"""Install mmw-gym in a new virtual environment outside the checkout, and use it there.

wheel   from a wheel built from the sdist, read-only and without torch
git     the same, from the checkout's last commit as a git+file:// URL
train   from the wheel with the extra `train`
lowest  with the lowest versions that pyproject.toml allows, and run the core's tests
"""

import argparse
import os
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("mmw_gym", "mmw_baselines", "mmw_agents")
PINNED = ("--constraint", ROOT / "constraints.txt")


def run(folder: Path, *command: str | Path, capture: bool = False) -> str:
    variables = os.environ | {"XDG_CACHE_HOME": str(folder / "cache"), "NUMBA_CACHE_DIR": ""}
    variables.pop("PYTHONPATH", None)
    stdout = subprocess.PIPE if capture else None
    return subprocess.run(
        command, cwd=folder, env=variables, stdout=stdout, text=True, check=True
    ).stdout


def build_wheel(folder: Path) -> Path:
    run(folder, sys.executable, "-m", "build", "--outdir", folder, ROOT, capture=True)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    if missing := [name for name in PACKAGES if f"{name}/py.typed" not in names]:
        sys.exit(f"The wheel lacks py.typed in {missing}.")
    return wheel


def install(folder: Path, *arguments: str | Path) -> Path:
    run(folder, sys.executable, "-m", "venv", "venv")
    subprocess.run(
        [folder / "venv/bin/pip", "install", "--quiet", "--no-compile", *arguments], check=True
    )
    return folder / "venv/bin"


def evaluate_read_only(folder: Path, programs: Path) -> None:
    (site,) = folder.glob("venv/lib/*/site-packages")
    if (site / "torch").exists():
        sys.exit("The core install brought torch with it.")
    for package in PACKAGES:
        (site / package / "__pycache__").touch()  # permissions alone do not stop root
        run(folder, "chmod", "-R", "a-w", site / package)
    for agent, others in {
        "ppo": "cbs c-jpbs --scenario street-canyon",
        "ppo-track": "belief-track neighbours cbs --scenario street-routes",
        "pairs-map": "pairs-round-robin ppo-pairs --scenario street-routes --pairs",
    }.items():
        table = run(folder, programs / "mmw-gym", "evaluate", agent, *others.split(), capture=True)
        print(table)
        if f"\n{agent} " not in table:
            sys.exit(f"The table lacks {agent}.")
    if not list(folder.glob("cache/mmw-gym/*/*.nbi")):
        sys.exit("The kernels were not cached in the user's folder.")


def main(what: str, folder: Path) -> None:
    if what == "wheel":
        evaluate_read_only(folder, install(folder, *PINNED, build_wheel(folder)))
    elif what == "git":
        evaluate_read_only(folder, install(folder, *PINNED, f"git+{ROOT.as_uri()}"))
    elif what == "train":
        programs = install(folder, *PINNED, f"{build_wheel(folder)}[train]")
        run(folder, programs / "mmw-gym", "train", "--steps", "50000")
    else:
        project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
        lowest = [requirement.replace(">=", "==") for requirement in project["dependencies"]]
        programs = install(folder, build_wheel(folder), *lowest, "pytest", "hypothesis")
        tests = ROOT / "tests", "--ignore", ROOT / "tests/test_docs.py"
        run(folder, programs / "pytest", "-q", "-p", "no:cacheprovider", *tests)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["wheel", "git", "train", "lowest"])
    with tempfile.TemporaryDirectory() as temporary:
        main(parser.parse_args().what, Path(temporary))
