"""Numbers and flags from a table's cells, as spreadsheets in any country write them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmw_gym.support._errors import InputError

_NUMBER = r"(?i)^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)$"
_SPACES = "' \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"
# A thousands separator is certain only where another mark, for the decimals, follows it.
_GROUPED = rf"^[+-]?[1-9]\d{{0,2}}(([,{_SPACES}]\d{{3}})+\.|([.{_SPACES}]\d{{3}})+,)\d+$"
_NOT_AVAILABLE = r"(?i)^(#?n/?a|null)$"
_TRUE = ("true", "t", "yes", "y", "wahr", "vrai", "verdadero", "vero", "waar")
_FALSE = ("false", "f", "no", "n", "falsch", "faux", "falso", "onwaar")


class NumberReader:
    """Reads the cells of one file, and learns its decimal mark on the way."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._decimal_marks: set[str] = set()
        self._doubtful: dict[str, str] = {}  # by mark, the first cell that may group thousands

    def read(
        self, column: str, cells: pa.Array, lines: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values of a column's cells, and which are empty. Those have the value NaN."""
        self._observe(".", column, cells, lines)
        try:
            return _to_floats(cells), np.zeros(len(cells), bool)
        except pa.ArrowInvalid:
            written = pc.utf8_trim_whitespace(cells)
        self._observe(",", column, written, lines)
        empty = pc.equal(written, "")
        cells = _with_decimal_points(
            pc.if_else(empty, "nan", written) if empty.true_count else written
        )
        if column == "los":
            for words, digit in ((_TRUE, "1"), (_FALSE, "0")):
                cells = pc.if_else(pc.is_in(pc.utf8_lower(cells), pa.array(words)), digit, cells)
        try:
            values = _to_floats(cells)
        except pa.ArrowInvalid:
            cells = pc.replace_substring(cells, "\N{MINUS SIGN}", "-")
            grouped = pc.match_substring_regex(written, _GROUPED)
            plain = pc.replace_substring_regex(cells, r"\.(\d+)$", r"#\1")  # the decimal mark
            plain = pc.replace_substring_regex(plain, f"[.{_SPACES}]", "")
            plain = pc.replace_substring(plain, "#", ".")
            cells = pc.if_else(grouped, plain, cells)
            cells = pc.replace_substring_regex(cells, _NOT_AVAILABLE, "nan")
            if (row := pc.index(pc.match_substring_regex(cells, _NUMBER), False).as_py()) >= 0:
                expected = "1 or 0, true or false, yes or no" if column == "los" else "a number"
                place = self._cell(column, written, lines, row)
                raise InputError(f"{place} is not {expected}.") from None
            values = _to_floats(cells)
        return values, empty.to_numpy(zero_copy_only=False)

    def require_one_reading(self) -> None:
        """Refuse a number such as 1.234 where the rest of the file has decimal commas."""
        for mark, place in self._doubtful.items():
            if self._decimal_marks and mark not in self._decimal_marks:
                raise InputError(
                    f"{place} is ambiguous, since other cells have another decimal mark. "
                    "Save the table without thousands separators."
                )

    def _observe(self, mark: str, column: str, cells: pa.Array, lines: np.ndarray) -> None:
        if mark in self._decimal_marks:
            return
        if not (_bytes(cells) == ord(mark)).any():
            return
        marked = pc.match_substring(cells, mark)
        grouped = pc.match_substring_regex(cells, rf"^\s*[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}\s*$")
        if pc.any(pc.and_not(marked, grouped)).as_py():
            self._decimal_marks.add(mark)
        elif (row := pc.index(grouped, True).as_py()) >= 0:
            self._doubtful.setdefault(mark, self._cell(column, cells, lines, row))

    def _cell(self, column: str, cells: pa.Array, lines: np.ndarray, row: int) -> str:
        return f"{self._source}, line {lines[row]}, column {column}: {cells[row].as_py()[:40]!r}"


def _to_floats(cells: pa.Array) -> np.ndarray:
    pc.cast(cells[:32], pa.float64())  # fails early: Arrow is slow over a whole column of errors
    return pc.cast(cells, pa.float64()).to_numpy()


def _bytes(cells: pa.Array) -> np.ndarray:
    return np.frombuffer(cells.buffers()[2] or b"", np.uint8)


def _with_decimal_points(cells: pa.Array) -> pa.Array:
    """Byte for byte, which is several times faster than Arrow's replacing cell by cell."""
    text = pa.py_buffer(_bytes(cells).tobytes().replace(b",", b"."))
    buffers = [*cells.buffers()[:2], text]
    return pa.Array.from_buffers(cells.type, len(cells), buffers, offset=cells.offset)
