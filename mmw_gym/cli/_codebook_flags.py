"""The flags that say how to read a codebook's file."""

from typing import Any

from mmw_gym.cli._flags import flag
from mmw_gym.support._errors import InputError

CODEBOOK_FLAGS = {
    "codebook_layout": flag(
        str, "Codebook: complex, radians, degrees, 2-bit and the like, re-im or re-then-im.", "HOW"
    ),
    "codebook_beam_axis": flag(int, "Codebook: 0 if a row is a beam, 1 if a column is.", "AXIS"),
    "codebook_variable": flag(str, "Codebook: which array of a .mat or .npz file.", "NAME"),
}


def take_codebook_flags(given: dict[str, Any]) -> None:
    """Replace the codebook's path and flags among those given with the loaded codebook."""
    flags = {name: given.pop(name) for name in CODEBOOK_FLAGS if name in given}
    if not flags:
        return
    from mmw_gym.codebooks._built_in import BUILT_IN
    from mmw_gym.codebooks._codebook import Codebook

    if "codebook" not in given or given["codebook"] in BUILT_IN:
        spelt = next(iter(flags)).replace("_", "-")
        raise InputError(f"--{spelt} applies only with --codebook FILE.")
    settings = {name.removeprefix("codebook_"): value for name, value in flags.items()}
    given["codebook"] = Codebook(given["codebook"], **settings)
