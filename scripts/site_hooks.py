"""MkDocs hooks: the generated reference, and formulas as MathML, which needs no script."""

import html
import importlib
import inspect
import logging
import re
from typing import Any

import typer
from latex2mathml.converter import convert

import mmw_gym
from mmw_gym.cli._app import make_app

_LOG = logging.getLogger("mkdocs.hooks")  # its warnings fail a strict build
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_LONGEST_LABEL = 45  # letters; a longer cell of a table is prose, which needs a wide column
_TAKE_AN_ENVIRONMENT = ("evaluate", "render", "train")
Flag = tuple[str, str]  # how it is written, and its help


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = re.sub(
        r"<!-- the rest of (\w+) -->", lambda found: _other_names(found[1], markdown), markdown
    )
    return re.sub("<!-- the commands -->", lambda _: _commands(), markdown)


def on_page_content(content: str, page: Any, **_: Any) -> str:
    def mathml(found: re.Match[str]) -> str:
        tag, latex = found[1], html.unescape(found[2])
        formula = convert(latex, display="block" if tag == "div" else "inline")
        if unknown := re.search(r">(\\[a-zA-Z]+)<", formula):
            _LOG.warning(f"{page.file.src_uri}: {unknown[1]} is not known, in {latex.strip()}")
        return f'<{tag} class="formula">{formula}</{tag}>'

    def widened(cell: re.Match[str]) -> str:
        is_prose = len(re.sub("<.*?>", "", cell[1])) > _LONGEST_LABEL
        return f'<td class="prose">{cell[1]}</td>' if is_prose else cell[0]

    return _FORMULA.sub(mathml, re.sub("<td>(.*?)</td>", widened, content))


def _other_names(package: str, page: str) -> str:
    """Every public name that the page does not place itself, so that none is ever left out."""
    placed = re.findall(rf"^::: {package}\.(\w+)$", page, re.MULTILINE)
    of_the_core = [] if package == "mmw_gym" else mmw_gym.__all__  # those have their own page
    names = sorted(set(importlib.import_module(package).__all__) - {*placed, *of_the_core})
    entries = "\n\n".join(f"::: {package}.{name}" for name in names)
    return f"## Other names\n\n{entries}" if names and placed else entries


def _commands() -> str:
    commands = typer.main.get_command(make_app()).commands
    flags = {name: _flags(command) for name, command in commands.items()}
    shared = [
        flag
        for flag in flags[_TAKE_AN_ENVIRONMENT[0]]
        if flag[0] != "--json" and all(flag in flags[name] for name in _TAKE_AN_ENVIRONMENT)
    ]
    parts = []
    for name, command in commands.items():
        summary, _, examples = inspect.cleandoc(command.help).partition("\b")
        lines = re.findall(r"^\s+(mmw-gym .*)", examples, re.MULTILINE)
        parts += [f"## {name}", html.escape(summary), "\n".join(["```sh", *lines, "```"])]
        if set(shared) <= set(flags[name]):
            parts.append(_table([flag for flag in flags[name] if flag not in shared]))
            parts.append("It also takes [the environment's flags](#the-environments-flags).")
        else:
            parts.append(_table(flags[name]))
    return "\n\n".join([*parts, "## The environment's flags", _table(shared)])


def _flags(command: Any) -> list[Flag]:
    context = command.context_class(command)
    return [flag for parameter in command.params if (flag := parameter.get_help_record(context))]


def _table(flags: list[Flag]) -> str:
    rows = [
        f"| `{flag}` | {html.escape(meaning).replace('|', '&#124;').replace('[', '&#91;')} |"
        for flag, meaning in flags
    ]
    return "\n".join(["| argument or flag | meaning |", "|---|---|", *rows])
