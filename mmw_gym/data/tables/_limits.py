"""How much of a file is read, and how much at a time. Each kind of table may allow less."""

from collections.abc import Callable

from mmw_gym.support._errors import InputError

MAX_ROWS = 50_000_000
MAX_VALUES = 250_000_000  # of one array: 2 GB
PIECE_ROWS = 1 << 16  # working on a piece at a time bounds the memory of intermediate results

# Given a source and the size of one of its arrays, it refuses an array that is too large.
SizeCheck = Callable[[str, int], None]


def require_few_rows(source: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{source} holds more than {MAX_ROWS:,} rows, which is the limit. Keep a part of it."
        )


def require_few_values(source: str, values: int) -> None:
    if values > MAX_VALUES:
        raise InputError(
            f"{source} holds an array of more than {MAX_VALUES:,} values, which is the limit. "
            "Keep a part of it."
        )
