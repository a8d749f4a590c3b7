"""Tables for a paper, in Markdown and LaTeX, and telling our files from a user's."""

import hashlib
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mmw_gym.support._errors import InputError
from mmw_gym.support._files import read_text
from mmw_gym.support._tables import printable

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$"}
_LATEX |= {sign: f"\\{sign}" for sign in "&%$#_{}"} | {sign: f"{{{sign}}}" for sign in "[]*"}
_LATEX |= {"`": r"\textasciigrave{}", '"': r"\texttt{\char34}"}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_LETTERS_IN_A_COLUMN = 50  # of a journal's page, in small type
_SIGNATURE = "Written by mmw-gym ({}), which replaces this file unless it was edited."
_COMMENTS = {".md": "<!-- {} -->\n", ".tex": "% {}\n"}
# What the first release wrote under these endings: `evaluate`'s JSON, and the benchmark's tables.
_UNSIGNED = re.compile(
    r'\{\n  "format": 1,\n  "settings": \{\n(  .*\n)+\}\n'
    r"|(### [\w-]+: suite v0, .*\n\n((\|.*\|\n)+\n?)+)+"
    r"|% Needs \\usepackage\{booktabs\}\. Intervals are 95%\.\n"
    r"((\\(begin\{tab|end\{tab|caption\{[\w-]+: suite v0|\w+rule).*|.* \\\\|)\n)+"
)


class Table(NamedTuple):
    """Each of the `blocks` is a list of rows, the header first. They stand one above the other."""

    title: str
    blocks: list[list[list[str]]]
    note: str = ""


def markdown(tables: Sequence[Table]) -> str:
    def text(plain: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|&~$!@#]|:(?! )", r"\\\g<0>", printable(plain))

    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(text, cells))} |"

    lines = []
    for table in tables:
        lines += [f"### {text(table.title)}", ""]
        for header, *rows in table.blocks:
            lines += [line(header), "|---" + "|--:" * (len(header) - 1) + "|", *map(line, rows), ""]
        lines += [text(table.note), ""] if table.note else []
    return _marked("\n".join(lines), ".md")


def latex(tables: Sequence[Table]) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(map(_latex_text, cells)) + r" \\"

    lines = [r"% Needs \usepackage{booktabs}. Intervals are 95%."]
    for table in tables:
        kind = "table" if max(map(_width, table.blocks)) <= _LETTERS_IN_A_COLUMN else "table*"
        caption = _latex_text(f"{table.title}. {table.note}" if table.note else table.title)
        lines += [rf"\begin{{{kind}}}\centering\small", rf"\caption{{{caption}}}"]
        for header, *rows in table.blocks:
            lines += [rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}", r"\toprule"]
            lines += [line(header), r"\midrule", *map(line, rows), r"\bottomrule"]
            lines += [r"\end{tabular}\par\medskip"]
        lines += [rf"\end{{{kind}}}", ""]
    return _marked("\n".join(lines), ".tex")


def _width(block: list[list[str]]) -> int:
    return sum(2 + max(map(len, column)) for column in zip(*block, strict=True))


def _latex_text(plain: str) -> str:
    escaped = "".join(_LATEX.get(letter) or _typeset(letter) for letter in printable(plain))
    return re.sub(r"(?<![^ (])-(?=\d)", "$-$", re.sub("-(?=-)", "-{}", escaped))


def _typeset(letter: str) -> str:
    """pdfLaTeX stops at a letter that its fonts lack, so that is given by its number."""
    base, *accents = list(unicodedata.normalize("NFD", letter))
    latin = letter < "\u0180" and base.isascii() and all(mark in _ACCENTS for mark in accents)
    return letter if latin or letter in "ßæÆøØœŒłŁ" else f"(U+{ord(letter):04X})"


def _marked(text: str, ending: str) -> str:
    """Suite v0's tables are known by their form, and stay as they were released, to the letter."""
    if _UNSIGNED.fullmatch(text):
        return text
    return _signed(text + "\n" * (ending == ".md"), ending)  # a comment would join a table


def _signed(text: str, ending: str) -> str:
    digest = hashlib.sha256(text.encode()).hexdigest()[:8]
    return text + _COMMENTS[ending].format(_SIGNATURE.format(digest))


def require_replaceable(path: Path, overwrite: bool) -> None:
    """Refuse to replace a .tex or .md file with anything of the user's in it."""
    ending = path.suffix.lower()
    if overwrite or ending not in _COMMENTS or not path.is_file() or _is_ours(path, ending):
        return
    raise InputError(
        f"{path} exists, and mmw-gym did not write it, or it was edited since. Choose another "
        "name, or replace it with --overwrite."
    )


def _is_ours(path: Path, ending: str) -> bool:
    try:
        text = read_text(path)
    except InputError:
        return False
    above_signature = text[: text.rfind("\n", 0, -1) + 1]
    return text in ("", _signed(above_signature, ending)) or bool(_UNSIGNED.fullmatch(text))
