"""A Griffe extension that lets the site read the package as `help` does."""

import re
import textwrap
from typing import Any

import griffe

HEADING = re.compile(r"(\w[\w ]*)\n-{3,}\n")
SHARED_ENTRY = re.compile(r"^(\w+(?:, \w+)+)((?:\n+ .*)+)", re.MULTILINE)
LISTS = "Parameters", "Attributes", "Returns", "Raises"


def with_headings(docstring: str) -> str:
    """Bare doctests would show as quotations, and prose after a list as one more of its items."""
    if "\nArgs:\n" in docstring:  # Google's style, whose sections end with their indentation
        return re.sub(r"(?ms)^>>>.*", r"```pycon\n\g<0>\n```", docstring)
    section, paragraphs = "", []
    for paragraph in docstring.split("\n\n"):
        if heading := HEADING.match(paragraph):
            section, body = heading[1], paragraph[heading.end() :]
            if section == "Returns" and "\n " not in body:  # prose, which would pass for a type
                paragraph = f"{heading[0]}:\n{textwrap.indent(body, '    ')}"
        elif paragraph.startswith(">>>") and section != "Examples":
            section, paragraph = "Examples", f"Examples\n--------\n{paragraph}"
        elif section in LISTS and not paragraph.startswith(" "):
            section, paragraph = "Notes", f"Notes\n-----\n{paragraph}"
        paragraphs.append(paragraph)
    return SHARED_ENTRY.sub(_separate, "\n\n".join(paragraphs))


def _separate(entry: re.Match[str]) -> str:
    """Parameters that share an entry would all show the first one's type and default."""
    first, *others = entry[1].split(", ")
    return f"{first}{entry[2]}" + "".join(f"\n{name}\n    See `{first}`." for name in others)


class Reference(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = with_headings(obj.docstring.value)

    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for name, member in pkg.members.items():
            if not isinstance(member, griffe.Alias) or name.startswith("_"):
                continue
            # A module such as `_design.design` hides the function of the same name.
            if member.is_module and name in member.members:
                member.target = member.final_target.members[name]
            for parameter in member.parameters if member.is_function else ():
                if isinstance(parameter.default, griffe.ExprName):  # a constant: show its value
                    constant = pkg.modules_collection[parameter.default.canonical_path]
                    parameter.default = constant.value
