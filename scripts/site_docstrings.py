"""A Griffe extension that heads the parts which short docstrings leave without a heading."""

import re
from typing import Any

import griffe

HEADING = re.compile(r"(\w[\w ]*)\n-{3,}\n")
LISTS = "Parameters", "Attributes", "Returns", "Raises"


def with_headings(docstring: str) -> str:
    """Bare doctests would show as quotations, and prose after a list as one more of its items."""
    if "\nArgs:\n" in docstring:  # Google's style, whose sections end with their indentation
        return re.sub(r"(?ms)^>>>.*", r"```pycon\n\g<0>\n```", docstring)
    section, paragraphs = "", []
    for paragraph in docstring.split("\n\n"):
        if heading := HEADING.match(paragraph):
            section = heading[1]
        elif paragraph.startswith(">>>") and section != "Examples":
            section, paragraph = "Examples", f"Examples\n--------\n{paragraph}"
        elif section in LISTS and not paragraph.startswith(" "):
            section, paragraph = "Notes", f"Notes\n-----\n{paragraph}"
        paragraphs.append(paragraph)
    return "\n\n".join(paragraphs)


class Headings(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = with_headings(obj.docstring.value)
