"""The names of columns: how they are compared, and how a message lists them."""

import re
import unicodedata
from collections.abc import Iterable

from mmw_gym.support._tables import printable

FORMAT_COLUMN = "mmw_gym_format"
POSITIONS = ("tx_x", "tx_y", "tx_z", "rx_x", "rx_y", "rx_z")
_MOST_LISTED = 40


def column_name(header: str) -> str:
    """A header without its case, spaces and brackets: `Delay (ns)` is `delay_ns`."""
    text = unicodedata.normalize("NFKC", header).casefold().replace("μ", "u").replace("°", " deg")
    name = "_".join(re.findall(r"[^\W_]+", text))
    return name.removesuffix("_m") if name.removesuffix("_m") in POSITIONS else name


def listed(names: Iterable[str]) -> str:
    """A user's names for a message, of bounded length."""
    shown = [printable(name.strip()[:40]) for name in names if name.strip()]
    return ", ".join(shown[:_MOST_LISTED]) + ", ..." * (len(shown) > _MOST_LISTED)
