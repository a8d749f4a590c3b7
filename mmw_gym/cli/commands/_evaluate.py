"""`mmw-gym evaluate`."""

import contextlib
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from mmw_gym.cli._console import JsonFlag, print_json, show
from mmw_gym.cli._environment import JobsFlag, SchedulerFlag, with_environment_flags
from mmw_gym.evaluation._saving import DOCUMENTS, FIGURE_ENDINGS
from mmw_gym.support._documents import require_replaceable
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import staged_file

POLICY_HELP = (
    "A registered name, a trained agent's path, a folder of seeds, module:Class or file.py:Class."
)
OtherArrayFlag = Annotated[
    bool, Option("--other-array", help="Let an agent play on an array that it was not trained on.")
]


@with_environment_flags
def evaluate(
    environment: dict[str, Any],
    policies: Annotated[list[str], typer.Argument(metavar="POLICY...", help=POLICY_HELP)],
    episodes: Annotated[
        int | None, Option(help="By default 2,000 links or 500 routes, or each stored one once.")
    ] = None,
    seed: Annotated[int, Option(help="Chooses the links and the noise.")] = 0,
    out: Annotated[
        list[Path] | None,
        Option(help="Save as .json, .csv, .md, .tex, .png, .pdf or .svg. Repeatable."),
    ] = None,
    jobs: JobsFlag = 1,
    scheduler: SchedulerFlag = None,
    as_json: JsonFlag = False,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=V1,V2,...",
            help="Repeat for each value of a setting, as tx_antennas=16,32 or distance_m=1:5,5:10.",
        ),
    ] = None,
    metric: Annotated[
        str, Option(metavar="NAME", help="What figures show, and the tables of --vary.")
    ] = "score",
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a .tex or .md file that is not ours.")
    ] = False,
    vec_normalize: Annotated[
        str | None,
        Option(metavar="PATH", help="The VecNormalize statistics of a .zip model, or none."),
    ] = None,
    per_frame: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Save a row for every frame as .csv or .parquet, or the SNR's distribution as "
            ".png, .pdf or .svg. Repeatable.",
        ),
    ] = None,
    outage_db: Annotated[
        float | None, Option(help="Add the share of frames whose SNR is below this.")
    ] = None,
    other_array: OtherArrayFlag = False,
) -> None:
    """Rank policies on the same links or routes, with 95% intervals.

    \b
    Examples:
      mmw-gym evaluate cbs c-jpbs ppo --scenario street-canyon
      mmw-gym evaluate cbs c-jpbs --vary tx_antennas=16,32,64 --out antennas.pdf
    """
    from mmw_gym.evaluation._cells import find_metric
    from mmw_gym.evaluation._evaluate import Extras, plan_evaluation
    from mmw_gym.evaluation._per_frame import check_frames_path
    from mmw_gym.evaluation._workers import Workers

    paths, workers = list(dict.fromkeys(out or ())), Workers(jobs=jobs, scheduler=scheduler)
    printed = bool(vary) and not as_json
    _check_outputs(paths, overwrite, metric_unseen=metric != "score" and not printed)
    of_frames = list(dict.fromkeys(per_frame or ()))
    for path in of_frames:
        check_frames_path(path)
        if path.resolve() in map(Path.resolve, paths):
            raise InputError(f"--out and --per-frame both name {path}. Give each its own file.")
    extras = Extras(per_frame=bool(of_frames), outage_db=outage_db, other_array=other_array)
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))  # a policy may print
        files = [stack.enter_context(staged_file(path)) for path in paths]
        frame_files = [stack.enter_context(staged_file(path)) for path in of_frames]
        named = policies if vec_normalize is None else _with_statistics(policies, vec_normalize)
        plan = plan_evaluation(named, episodes, seed, _varied(vary), environment, extras)
        find_metric(metric, plan.task.kind, plan.task.settings)
        result = plan.run(workers, progress=True)
        for file in files:
            result.save(file, metric=metric)
        for file in frame_files:
            result.save_frames(file)
    if as_json:
        print_json(result.to_dict())
    else:
        show(result.__rich__(metric) if vary else result.__rich__())  # type: ignore[call-arg]
    for path in *paths, *of_frames:
        print(f"Saved to {path}", file=sys.stderr)


def _check_outputs(paths: list[Path], overwrite: bool, *, metric_unseen: bool) -> None:
    endings = {path.suffix.lower() for path in paths}
    for path in paths:
        require_replaceable(path, overwrite)
    if overwrite and endings.isdisjoint(DOCUMENTS):
        warnings.warn("--overwrite has no effect without a .tex or .md file.", stacklevel=1)
    if metric_unseen and endings.isdisjoint([*FIGURE_ENDINGS, *DOCUMENTS]):
        warnings.warn("--metric has no effect without a table or figure in --out.", stacklevel=1)


def _varied(texts: list[str] | None) -> dict[str, list[Any]] | None:
    if not texts:
        return None
    if len(texts) > 1:
        raise InputError("--vary is given twice: vary one setting at a time.")
    name, equals, values = texts[0].partition("=")
    if not equals:
        raise InputError(f"--vary {name} is not NAME=V1,V2,... For example: tx_antennas=16,32,64")
    return {name.strip(): [_value(text.strip()) for text in values.split(",")]}


def _value(text: str) -> Any:
    """A number, a span LO:HI, or else the text itself."""
    if ":" in text:
        return tuple(map(_value, text.split(":")))
    for kind in int, float:
        with contextlib.suppress(ValueError):
            return kind(text)
    return text


def _with_statistics(policies: list[str], path: str) -> dict[str, Any]:
    from mmw_gym.evaluation._contestants import load_agent

    models = [name for name in policies if name.lower().endswith(".zip")]
    if len(models) != 1:
        raise InputError(
            f"--vec-normalize is for one .zip model, and {len(models)} are given. For several, "
            "save each one's statistics beside it, as NAME_vecnormalize.pkl."
        )
    agent = load_agent(models[0], vec_normalize=path != "none" and path)
    return {name: name for name in policies} | {models[0]: agent}
