"""The whole study, from the episodes to the files."""

import dataclasses
from pathlib import Path
from typing import Any

from pydantic import Field
from rich.console import Group

from mmw_gym.evaluation._workers import Workers
from mmw_gym.receivers._catalogue import RECEIVERS
from mmw_gym.reproduction._claims import Claim, judge
from mmw_gym.reproduction._figures import FORMAT, write_figures
from mmw_gym.reproduction._study import SIDE_M, run_study
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import PathLike, staged_folder, strict_json
from mmw_gym.support._settings import Settings
from mmw_gym.support._tables import as_plain_text, titled_table
from mmw_gym.support._warnings import warn

_REALISATIONS = 30


class _Study(Settings):
    receiver: str
    cell_m: float = Field(ge=0.05, le=1)  # any coarser, and no circle lies between 1 and 2.5 m
    realisations: int = Field(ge=1, le=10_000)
    seed: int = Field(ge=0)


@dataclasses.dataclass(frozen=True, repr=False)
class Reproduction:
    """The paper's claims beside our values. Printing it gives the table."""

    settings: dict[str, Any]
    claims: list[Claim]

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT} | dataclasses.asdict(self)

    def __rich__(self) -> Group:
        rows = (
            [row.claim, str(row.paper), str(row.ours), "holds" if row.holds else "not reproduced"]
            for row in self.claims
        )
        title = f"The paper's claims, {self.settings['receiver']} receiver"
        return titled_table(title, ["claim", "paper", "ours", "verdict"], rows, text_columns=3)

    def __repr__(self) -> str:
        return as_plain_text(self.__rich__())


def reproduce(
    out: PathLike,
    *,
    receiver: str = "ideal",
    cell_m: float = 0.5,
    realisations: int = _REALISATIONS,
    seed: int = 0,
    jobs: int = 1,
    progress: bool = False,
) -> Reproduction:
    """Run the paper's study, and write its figures and `claims.json` to the folder `out`.

    Args:
        receiver: "ideal" is the paper's. The others repeat the study with noise.
        cell_m: the side of the grid's cells, which must divide 40 m.
        realisations: of the noise in each cell. The ideal receiver has none, and needs only one.
        seed: chooses the noise.
        jobs: processes to spread the work over; -1 for all cores.
        progress: show a bar on standard error.
    """
    require_known("receiver", receiver, RECEIVERS)
    given = _Study(receiver=receiver, cell_m=cell_m, realisations=realisations, seed=seed)
    if abs(SIDE_M / given.cell_m - round(SIDE_M / given.cell_m)) > 1e-6:
        raise InputError(f"cell_m={cell_m:g} does not divide the area's {SIDE_M} m. Try 0.5 or 1.")
    settings = given.model_dump()
    if receiver == "ideal":
        for name, usual in {"realisations": (1, _REALISATIONS), "seed": (0,)}.items():
            if settings[name] not in usual:
                warn(f"{name} has no effect here: the receiver 'ideal' has no noise.")
        settings["realisations"] = 1
    workers = Workers(jobs=jobs)
    with staged_folder(Path(out)) as folder:
        study = run_study(**settings, workers=workers, progress=progress)
        result = Reproduction(settings, judge(study))
        write_figures(study, folder)
        (folder / "claims.json").write_text(strict_json(result.to_dict()) + "\n", encoding="utf-8")
    return result
