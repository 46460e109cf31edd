"""What `export_c` and the command write, report and refuse."""

import json
import re
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import reference
from reference import GOLDEN

from hmpolar import export_c
from hmpolar._export import folder
from hmpolar._export.names import checked_name

CODE = GOLDEN / "code-v2-trellis.json"


def contents(path):
    return {each: each.is_file() and each.read_bytes() for each in path.rglob("*")}


def test_the_engine_is_the_packages_source(code, tmp_path):
    written = export_c(code, tmp_path / "a/b", "radio")
    assert set(written.files) == {path for path in tmp_path.rglob("*") if path.is_file()}
    sources = list((Path(__file__).parents[2] / "native/trellis").glob("*.[ch]"))
    assert len(sources) > 5
    for source in sources:
        assert (tmp_path / "a/b" / source.name).read_bytes() == source.read_bytes()


def test_the_command_reports_the_sizes_in_the_files(cli, tmp_path):
    status, out, _ = cli("export", CODE, "--name", "radio", "-o", tmp_path, "--json")
    memory, source = json.loads(out)["memory"]["decode"], (tmp_path / "radio.c").read_text()
    arrays = re.findall(r"const (\w+) \w+\[(\d+)\]", source)
    assert status == 0
    assert memory["tables"] == sum(int(n) * {"uint8_t": 1, "float": 4}[kind] for kind, n in arrays)
    assert f"_WORKSPACE_BYTES {memory['workspace']}\n" in (tmp_path / "radio.h").read_text()
    out = cli("export", CODE, "--name", "radio", "-o", tmp_path, "--force")[1]
    assert re.search(f"With decoding +{memory['flash']:,} .* {memory['ram']:,} ", out)


def test_a_narrower_decoder_costs_what_is_said(code, tmp_path):
    code = reference.altered(code, list_size=4)
    written = export_c(code, tmp_path, "radio", list_size=1, threads=1)
    assert (written.code.list_size, written.code.fingerprint) == (1, code.fingerprint)
    assert "#define RADIO_LIST_SIZE 1\n" in written.files[0].read_text()
    noise = code.model.sample(2000 * code.length).reshape(2000, -1)
    for each in code, written.code:
        lost = 1 - each.decode(noise, threads=1).ok.mean()
        assert written.lost[each.list_size] == pytest.approx(lost, rel=0.25)


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        *((name, "no C identifier") for name in ("", "2fast", "a-b", "../x", "radió", "radio\n")),
        *((name, "keyword") for name in ("int", "class", "default")),
        *((name, "underscores") for name in ("_radio", "a__b")),
        *((name, "engine") for name in ("hmpolar", "HMPOLAR_LOST", "hmpolar_list")),
        *((name, "C library") for name in ["link", "send", "index", "y1", "logf", "main", "linux"]),
        *((name, "C library") for name in ["string", "features", "uint8_t", "NULL", "EOF"]),
        ("x" * 300, "limit"),
    ],
)
def test_bad_names_are_refused(name, fault, code, tmp_path):
    with pytest.raises(ValueError, match=fault):
        export_c(code, tmp_path / "firmware", name)
    assert contents(tmp_path) == {}


def test_no_name_that_passes_clashes_with_the_c_library():
    headers = "assert complex ctype errno fenv float inttypes limits locale math setjmp signal"
    headers += " stdarg stdbool stddef stdint stdio stdlib string time wchar wctype"
    source = "".join(f"#include <{header}.h>\n" for header in headers.split())
    compiler = ["cc", "-std=c99", "-Werror", "-x", "c", "-"]
    words = subprocess.check_output([*compiler, "-E", "-dD", "-P"], input=source, text=True)
    usual = ["radio", "uplink", "lora", "ble", "puf", "Key", "RADIO", "rx", "model", "st_link"]
    passed = [checked_name(name) for name in usual]
    for word in set(re.findall(r"\b[A-Za-z]\w*", words)):
        with suppress(ValueError):
            passed.append(checked_name(word))
    source += "".join(f"extern const struct hmpolar_code {name};\n" for name in passed)
    subprocess.run([*compiler, "-fsyntax-only"], input=source, text=True, check=True)


def test_other_bad_arguments_are_refused(code, cli, tmp_path):
    def refusal(*arguments):
        status, _, error = cli("export", "--name", "radio", "-o", tmp_path / "new", *arguments)
        assert status == 2
        return error

    assert "--layout trellis" in refusal(GOLDEN / "code-v2-dyadic.json")
    assert "from 1 to 1,024, got 0" in refusal(CODE, "--list-size", 0)
    assert "standard output" in refusal(CODE, "-o", "-")
    assert "name is empty" in refusal(CODE, "-o", "")
    assert "Is not a folder" in refusal(CODE, "-o", CODE / "firmware")
    with pytest.raises(TypeError, match="must be a Code"):
        export_c(str(CODE), tmp_path, "radio")
    with pytest.raises(ValueError, match="has 5 bits"):
        export_c(reference.altered(code, frozen=np.arange(500) < 460), tmp_path, "radio")
    assert contents(tmp_path) == {}


def test_nothing_is_replaced_without_force(code, tmp_path):
    (tmp_path / "radio.c").write_text("the driver")
    before = contents(tmp_path)
    with pytest.raises(FileExistsError, match=r"radio\.c exists; use --force"):
        export_c(code, tmp_path, "radio")
    with pytest.raises(ValueError, match="differ only in case"):
        export_c(code, tmp_path, "Radio", force=True)
    assert contents(tmp_path) == before

    export_c(code, tmp_path, "beacon")
    (tmp_path / "hmpolar_list.c").write_text("edited")
    with pytest.raises(FileExistsError, match="was edited"):
        export_c(code, tmp_path, "uplink")
    untouched = (tmp_path / "hmpolar.h").stat().st_ino
    export_c(code, tmp_path, "radio", force=True)
    assert "hmpolar_search" in (tmp_path / "hmpolar_list.c").read_text()
    assert (tmp_path / "hmpolar.h").stat().st_ino == untouched


@pytest.mark.parametrize("place", [".", "new/firmware"])
def test_a_failed_write_leaves_nothing(place, tmp_path):
    (tmp_path / "radio.h").write_text("old")
    before = contents(tmp_path)
    files = {"radio.h": b"new", "examples/a.c": b"new", "x" * 300: b"too long a name"}
    with pytest.raises(OSError, match="too long"):
        folder.write_folder(tmp_path / place, files)
    assert contents(tmp_path) == before
