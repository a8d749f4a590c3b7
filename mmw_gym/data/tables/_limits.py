"""How much of a file is read, and how much at a time."""

from mmw_gym.support._errors import InputError

MAX_PATHS = 50_000_000
PIECE_PATHS = 1 << 16  # working on a piece at a time bounds the memory of intermediate results


def require_few_paths(source: str, paths: int) -> None:
    if paths > MAX_PATHS:
        raise InputError(
            f"{source} holds more than {MAX_PATHS:,} paths, which is the limit. "
            "Keep fewer links, or only the strongest paths of each."
        )
