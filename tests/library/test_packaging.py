"""Each way of adding the C library to a project builds its example."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from library.library_calls import LIBRARY

import hmpolar as hp

ROOT, EXAMPLE = LIBRARY.parent, LIBRARY / "examples/link/link.c"
CMAKE = shutil.which("cmake", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
WAYS = {
    "add_subdirectory": 'add_subdirectory("{library}" hmpolar)',
    "FetchContent": """include(FetchContent)
        FetchContent_Declare(hmpolar SOURCE_DIR "{library}/.." SOURCE_SUBDIR c)
        FetchContent_MakeAvailable(hmpolar)""",
    "find_package": 'find_package(hmpolar 0.1 REQUIRED PATHS "{prefix}" NO_DEFAULT_PATH)',
}


def cmake(*arguments):
    # A C++ compiler that cannot work shows that none is needed.
    subprocess.run([CMAKE, *arguments], check=True, env=os.environ | {"CXX": "false"})


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation from a copy of the folder alone, which was moved afterwards."""
    folder = tmp_path_factory.mktemp("installed")
    cmake("-S", shutil.copytree(LIBRARY, folder / "c"), "-B", folder, "-DCMAKE_BUILD_TYPE=None")
    cmake("--build", folder)
    cmake("--install", folder, "--prefix", folder / "first")
    shutil.rmtree(folder / "c")
    return (folder / "first").rename(folder / "moved")


@pytest.mark.parametrize("way", WAYS)
def test_cmake(way, prefix, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.18)
        project(user C)
        {WAYS[way].format(library=LIBRARY, prefix=prefix)}
        add_executable(user "{EXAMPLE}")
        target_link_libraries(user hmpolar::packet)""")
    cmake("-S", tmp_path, "-B", tmp_path / "build")
    cmake("--build", tmp_path / "build")
    assert b"lazy dog" in subprocess.check_output(tmp_path / "build/user")


@pytest.mark.skipif(not shutil.which("pkg-config"), reason="needs pkg-config")
def test_pkg_config(prefix, tmp_path):
    [file] = prefix.rglob("hmpolar.pc")
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", file], text=True)
    subprocess.run(["cc", EXAMPLE, *flags.split()], cwd=tmp_path, check=True)
    assert b"lazy dog" in subprocess.check_output(tmp_path / "a.out")


def test_the_manifests_agree():
    for name in "CMakeLists.txt", "library.properties", "library.json", "idf_component.yml":
        versions = re.findall(r"(?i)version\W+(\d+\.\d+\.\d+)", (LIBRARY / name).read_text())
        assert versions == [hp.__version__], name
    inner, outer = (json.loads((each / "library.json").read_text()) for each in (LIBRARY, ROOT))
    assert all((ROOT / path).exists() for path in outer.pop("export")["include"])
    assert outer == inner | {"build": {key: f"c/{path}" for key, path in inner["build"].items()}}
    assert (LIBRARY / "LICENSE").read_text() == (ROOT / "LICENSE").read_text()
    for top in ROOT, LIBRARY:
        places = dict(re.findall(r"  (\w+): (.*)", (top / "zephyr/module.yml").read_text()))
        assert top / places["cmake"] == LIBRARY
        assert "config HMPOLAR\n" in (top / places["kconfig"]).read_text()
