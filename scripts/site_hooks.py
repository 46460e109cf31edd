"""MkDocs hooks: the commands' own help, and mathematics that needs no script to show."""

import html
import re
from typing import Any

from latex2mathml.converter import convert
from typer.main import get_command

from hmpolar._cli.main import COMMANDS, build_app

COMMANDS_MARK = "<!-- The site puts each command's --help here. -->"
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def command_help() -> str:
    group: Any = get_command(build_app(COMMANDS))
    root = group.context_class(group, info_name="hmpolar", terminal_width=96)
    sections = []
    for name in COMMANDS:
        command = group.commands[name]
        text = command.get_help(command.context_class(command, info_name=name, parent=root))
        sections.append(f"## {name}\n\n```text\n{text}\n```")
    return "\n\n".join(sections)


def on_page_markdown(markdown: str, **_: Any) -> str:
    if COMMANDS_MARK in markdown:
        return markdown.replace(COMMANDS_MARK, command_help())
    return markdown


def on_page_content(content: str, **_: Any) -> str:
    def mathml(formula: re.Match[str]) -> str:
        display = "block" if formula[1] == "div" else "inline"
        return str(convert(html.unescape(formula[2]), display=display))

    return FORMULA.sub(mathml, content)
