"""Files that we recognise but do not read, and the commands that convert them."""

import itertools
import re
import shlex
from pathlib import Path
from typing import Any

from mmw_gym.support._errors import InputError

_DEEPMIMO_3 = re.compile(
    r"(?i)(.*\.)?params\.mat|BS\d+_(UE_.*|BS)\.mat|.+\.\d+\.(CIR|DoD|DoA|LoS|PL)(\.BSBS)?\.mat"
)
_MOST_ENTRIES = 10_000


def refuse_other_format(path: Path) -> None:
    """Raise an error if this is a file or folder of DeepMIMO 3 or of Wireless InSite."""
    files = [path]
    if path.is_dir():
        files = list(itertools.islice(path.glob("*"), _MOST_ENTRIES))
        files += itertools.islice(path.glob("*/*"), _MOST_ENTRIES)
    for file in files:
        if file.suffix.lower() in (".p2m", ".setup"):
            raise InputError(_insite_remedy(path, file.absolute()))
    for file in files:
        if _DEEPMIMO_3.fullmatch(file.name):
            folder = file.absolute().parent
            folder = folder.parent if folder.name.startswith("scene_") else folder
            raise InputError(_deepmimo_3_remedy(f"{path} is of", folder.name))


def refuse_deepmimo_3_dataset(source: Any) -> None:
    first = source[0] if isinstance(source, list | tuple) and source else source
    if isinstance(first, dict) and {"user", "location"} <= first.keys():
        raise InputError(_deepmimo_3_remedy("This dataset is of", "O1_60"))


def _insite_remedy(path: Path, file: Path) -> str:
    # The converter takes the project's folder, which holds the study area's.
    project = next((one for one in file.parents[:2] if any(one.glob("*.setup"))), None)
    found = "" if project else " It needs the project's folder, with its .setup and .txrx files."
    project = project or file.parents[min(1, len(file.parents) - 1)]
    return (
        f"{path} is output of Wireless InSite, which DeepMIMO converts.{found} Run:\n"
        + _commands(f"convert({str(project)!r}, vis_scene=False)", project.name)
    )


def _deepmimo_3_remedy(subject: str, name: str) -> str:
    return (
        f"{subject} DeepMIMO 3 or older, and we read DeepMIMO 4. A published scenario, such as "
        f"{name}, has been converted already. Run:\n"
        + _commands(f"download({name.lower()!r})", name)
        + "\nFor a scenario of your own, convert its Wireless InSite project instead:\n"
        "  python -c \"import deepmimo; deepmimo.convert('PROJECT_FOLDER', vis_scene=False)\""
    )


def _commands(call: str, name: str) -> str:
    code = f"import deepmimo; deepmimo.{call}"
    # Double quotes work in every shell, but only around plain text.
    quoted = f'"{code}"' if re.fullmatch(r"[\w ;.,:=()'/+-]*", code) else shlex.quote(code)
    folder = shlex.quote(f"deepmimo_scenarios/{name.lower()}")
    return f"  pip install deepmimo\n  python -c {quoted}\n  mmw-gym channels {folder}"
