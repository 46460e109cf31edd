"""The package as a whole: its layers, what it imports, and how it starts and stops."""

import ast
import graphlib
import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import hmpolar as hp
from hmpolar._cli.main import COMMANDS

SOURCE = Path(hp.__file__).parent
# A part may import those of earlier rows only.
LAYERS = [
    ["_native", "_support"],
    ["_models", "kernels", "_streams", "_traces"],
    ["_bounds", "_polar", "paper"],
    ["_codes"],
    ["_channels", "_packet"],
    ["_design", "matrices"],
    ["_archive", "_evaluation", "_export", "_feedback", "_link", "_sidecar", "_simulation"],
    ["plot"],
    ["_cli"],
]


def python(script, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def imported_parts(path):
    package = path.relative_to(SOURCE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level == len(package) + 1:
            yield from [node.module.split(".")[0]] if node.module else (a.name for a in node.names)


def test_imports_point_down_only():
    level = {part: row for row, parts in enumerate(LAYERS) for part in parts} | {"__version__": 0}
    imports = {
        (path.relative_to(SOURCE).parts[0].removesuffix(".py"), target)
        for path in SOURCE.rglob("*.py")
        for target in imported_parts(path)
        if path.parent != SOURCE or not path.name.startswith("__")
    }
    assert ("_design", "_codes") in imports
    assert ("_polar", "_models") not in imports
    assert [(part, target) for part, target in imports if level[target] >= level[part]] == []


def imported_modules(path):
    """The files that a module's relative imports name, wherever in it they stand."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                places = [
                    (place.with_suffix(".py"), place / "__init__.py")
                    for place in (base / alias.name, base)
                ]
                yield next(file for files in places for file in files if file.is_file())


def test_no_modules_import_each_other_in_a_circle():
    graph = {path: set(imported_modules(path)) for path in SOURCE.rglob("*.py")}
    assert SOURCE / "_models/base.py" in graph[SOURCE / "_models/hmm.py"]
    del graph[SOURCE / "__init__.py"]  # it holds the version, and loads the parts only when asked
    graphlib.TopologicalSorter(graph).prepare()  # its CycleError names the circle


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0
    assert f"Usage: hmpolar {command}" in out


def test_help_needs_no_heavy_library():
    script = "import atexit, sys\natexit.register(lambda: print(*sys.modules))\n"
    script += "from hmpolar._cli.main import main\nmain(['--help'])"
    words = set(python(script).stdout.split())
    assert {"evaluate", "typer"} <= words
    assert not {"numpy", "scipy", "matplotlib", "rich.console", "distributed", "hmmlearn"} & words


def test_public_names_load_when_used():
    named = [name for name in hp.__all__ if name != "Model"]
    assert [getattr(hp, name).__name__ for name in named] == named
    lossy = hp.erasure_channel(hp.binary_symmetric(0.1))
    assert type(lossy) is hp.ErasureChannel
    assert [isinstance(each, hp.Model) for each in (lossy, lossy.losses, "bursty")] == [1, 1, 0]
    assert hp.paper.polar_compress.__module__.startswith("hmpolar.paper")
    with pytest.raises(AttributeError, match="no attribute 'nothing'"):
        _ = hp.nothing


def test_every_instruction_set_designs_and_decodes_alike():
    script = """
import hashlib, hmpolar as hp
model = hp.gilbert_elliott(0.002, 0.02, 0.01, 0.49)
code = hp.design(model, 3001, 0.2, list_size=4)
result = code.decode(model.sample(100 * 3001).reshape(100, -1))
print(hp._native.native.__name__, result.ok.sum(), hashlib.sha256(result.symbols).hexdigest())
"""
    outputs = [python(script, HMPOLAR_ISA=each).stdout.split() for each in hp._native.VARIANTS]
    assert [words[0] for words in outputs] == [f"hmpolar._native.{v}" for v in hp._native.VARIANTS]
    assert len({tuple(words[1:]) for words in outputs}) == 1
    assert "HMPOLAR_ISA is 'mmx'" in python("from hmpolar import design", HMPOLAR_ISA="mmx").stderr


@pytest.mark.parametrize("name", hp._native.VARIANTS)
def test_a_variant_that_was_not_optimized_says_so_once(name):
    script = "from hmpolar._cli.main import main\nmain(['design', 'bursty', '--length', '4096'])"
    notices = python(script, HMPOLAR_ISA=name).stderr.count("use a wheel from 'make wheel'")
    assert notices == (not hp._native.load(name).is_optimized())
    assert hp._native.load(hp._native.VARIANTS[-1]).is_optimized()


def test_ctrl_c_leaves_no_output(tmp_path):
    command = [
        sys.executable,
        "-m",
        "hmpolar",
        "design",
        "bursty",
        "--length",
        "2^24",
        "-o",
        "code",
    ]
    # A shell's background jobs inherit an ignored SIGINT.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, cwd=tmp_path, preexec_fn=listen) as process:
        while not any(tmp_path.iterdir()):
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.1)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert not any(tmp_path.iterdir())


def test_commands_on_files_load_no_simulation_and_no_plots():
    script = "import sys\nfrom hmpolar._cli.commands import sync\nprint(*sys.modules)"
    modules = set(python(script).stdout.split())
    assert "hmpolar._feedback" in modules
    assert not {"hmpolar.plot", "hmpolar._simulation"} & modules
