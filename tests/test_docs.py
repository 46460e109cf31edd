"""Each page's examples run, in order and in an empty folder, and its links lead somewhere."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import hmpolar as hp
from hmpolar._cli.main import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(p.read_text())], ids=name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv(
        "PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    )
    variables = {"__name__": "__main__"}
    for language, example in EXAMPLE.findall(page.read_text()):
        if language == "python":
            exec(compile(example, name(page), "exec"), variables)
        else:
            subprocess.run(["bash", "-euo", "pipefail", "-c", example], check=True, timeout=300)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def reference_page(target):
    """The text of the one page from which the site's reference shows a name or a module."""
    texts = [page.read_text() for page in (ROOT / "docs/reference").glob("*.md")]
    found = [text for text in texts if f"\n::: {target}\n" in text]
    assert len(found) == 1, f"one page of docs/reference needs the line '::: {target}'"
    return found[0]


@pytest.mark.parametrize("module", ["", "kernels", "matrices", "paper", "plot"])
def test_the_reference_has_every_public_name_with_an_example(module):
    owner = getattr(hp, module) if module else hp
    for each in owner.__all__:
        page = reference_page(f"hmpolar.{module or each}")
        examples = "".join(example for _, example in EXAMPLE.findall(page))
        docstring = inspect.getdoc(getattr(owner, each)) or ""
        assert ">>>" in docstring or re.search(rf"\.{each}\b", examples), each


def test_the_reference_has_every_command():
    page = (ROOT / "docs/reference/commands.md").read_text()
    assert [each for each in COMMANDS if f"`{each}" not in page] == []
