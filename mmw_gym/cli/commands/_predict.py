"""`mmw-gym predict`."""

import contextlib
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from mmw_gym.cli._console import JsonFlag, report
from mmw_gym.cli._sweep_flags import is_read, load_aloud, with_sweep_flags
from mmw_gym.evaluation._saving import DOCUMENTS
from mmw_gym.support._documents import require_replaceable
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import staged_file

_BEAMS = "as a slice such as 0::5, or a list such as 0,8,16"
_OF_SNRS = ("noise_floor", "median_snr_db", "bearing_std_rad", "frame_s")
_OF_POSITIONS = ("field_of_view_deg", "reverse_beams", "tx_azimuth_rad")


@with_sweep_flags
def predict(
    settings: dict[str, Any],
    predictors: Annotated[
        list[str],
        typer.Argument(
            metavar="NAME...",
            help="prior, knn, mlp, or module:Class or file.py:Class with fit and predict_proba.",
        ),
    ],
    sweeps: Annotated[Path, Option(help="Measured or simulated sweeps.")],
    measured: Annotated[
        str | None,
        Option(
            metavar="BEAMS",
            help=f"The beams that a predictor sees, {_BEAMS}, or none. By default the broadcast "
            "beams, or else every fourth.",
        ),
    ] = None,
    candidates: Annotated[
        str | None,
        Option(metavar="BEAMS", help="The beams that it ranks. By default all but the broadcast."),
    ] = None,
    position: Annotated[bool, Option("--position", help="Show it the position too.")] = False,
    history: Annotated[int, Option(help="And this many earlier sweeps.")] = 0,
    ahead: Annotated[int, Option(help="Predict the sweep this many later, beside hold.")] = 0,
    out: Annotated[
        list[Path] | None,
        Option(help="Save as .json, .csv, .md, .tex, .png, .pdf or .svg. Repeatable."),
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a .tex or .md file that is not ours.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Rank predictors of the best beam by Top-K, on the test routes of any sweeps.

    \b
    Example:
      mmw-gym predict knn mlp --sweeps site.csv --measured 0::5 --out k.pdf
    """
    from mmw_gym.prediction import _predict

    paths = list(dict.fromkeys(out or ()))
    _check_outputs(paths, sweeps, overwrite)
    for name in _OF_SNRS + _OF_POSITIONS * (not position):
        if name in settings:
            spelt = name.replace("_rad", "_deg").replace("_", "-")
            _warn(f"--{spelt} has no effect here: predictors see the powers as the file has them.")
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))  # a predictor may print
        files = [stack.enter_context(staged_file(path)) for path in paths]
        result = _predict.predict(
            predictors,
            sweeps=load_aloud(sweeps, settings),
            measured=measured,
            candidates=candidates,
            position=position,
            history=history,
            ahead=ahead,
            progress=True,
        )
        for file in files:
            result.save(file)
    report(result, as_json)
    for path in paths:
        print(f"Saved to {path}", file=sys.stderr)


def _check_outputs(paths: list[Path], sweeps: Path, overwrite: bool) -> None:
    for path in paths:
        if is_read(path, sweeps):
            raise InputError(f"--out {path} would overwrite the sweeps. Choose another name.")
        require_replaceable(path, overwrite)
    if overwrite and not any(path.suffix.lower() in DOCUMENTS for path in paths):
        _warn("--overwrite has no effect without a .tex or .md file.")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)
