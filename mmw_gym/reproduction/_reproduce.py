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
from mmw_gym.reproduction._resolution import ARRAY, PRINTED, RESOLUTIONS
from mmw_gym.reproduction._scatterer import effect_by_region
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
    resolution: str


@dataclasses.dataclass(frozen=True, repr=False)
class Reproduction:
    """The paper's claims beside our values. Printing it gives the tables.

    Attributes:
        past_scatterer: a row for each region there, with its `cells`, and D-JPBS's mean
            `transactions` and median `peb_m`, also `_without` the scatterer.
    """

    settings: dict[str, Any]
    claims: list[Claim]
    past_scatterer: list[dict[str, Any]] = dataclasses.field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT} | dataclasses.asdict(self)

    def __rich__(self) -> Group:
        rows = (
            [row.claim, str(row.paper), str(row.ours), "holds" if row.holds else "not reproduced"]
            for row in self.claims
        )
        rule = RESOLUTIONS[self.settings.get("resolution", ARRAY)]
        title = f"The paper's claims, {self.settings['receiver']} receiver, {rule}"
        claims = titled_table(title, ["claim", "paper", "ours", "verdict"], rows, text_columns=3)
        return Group(claims, "", self._scatterer_table()) if self.past_scatterer else claims

    def _scatterer_table(self) -> Group:
        rows = (
            [
                row["region"],
                str(row["cells"]),
                f"{row['transactions']:.1f}",
                f"{row['transactions_without']:.1f}",
                f"{row['peb_m']:.3g}",
                f"{row['peb_m_without']:.3g}",
            ]
            for row in self.past_scatterer
        )
        judged = "the last row" if self.settings.get("resolution") == ARRAY else '"behind"'
        return titled_table(
            "D-JPBS past the scatterer, and without it",
            ["region", "cells", "transactions", "without", "PEB (m)", "without"],
            rows,
            note="The line runs from the transmitter through the scatterer. PEBs are medians. "
            f"The two claims behind the scatterer are judged on {judged}.",
        )

    def __repr__(self) -> str:
        return as_plain_text(self.__rich__())


def reproduce(
    out: PathLike,
    *,
    receiver: str = "ideal",
    cell_m: float = 0.5,
    realisations: int = _REALISATIONS,
    seed: int = 0,
    resolution: str = PRINTED,
    jobs: int = 1,
    progress: bool = False,
) -> Reproduction:
    """Run the paper's study, and write its figures and `claims.json` to the folder `out`.

    Args:
        receiver: "ideal" is the paper's. The others repeat the study with noise.
        cell_m: the side of the grid's cells, which must divide 40 m.
        realisations: of the noise in each cell. The ideal receiver has none, and needs only one.
        seed: chooses the noise.
        resolution: when two paths count as one: by the paper's "printed" rule, under "none" never,
            or as in the environments, where the receive "array" cannot tell them apart.
        jobs: processes to spread the work over; -1 for all cores.
        progress: show a bar on standard error.
    """
    require_known("receiver", receiver, RECEIVERS)
    require_known("resolution", resolution, RESOLUTIONS)
    given = _Study(
        receiver=receiver,
        cell_m=cell_m,
        realisations=realisations,
        seed=seed,
        resolution=resolution,
    )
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
        result = Reproduction(settings, judge(study), effect_by_region(study))
        write_figures(study, folder)
        (folder / "claims.json").write_text(strict_json(result.to_dict()) + "\n", encoding="utf-8")
    return result
