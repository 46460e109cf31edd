"""Exported folders, compiled and run. `make fuzz` adds Clang, sanitizers and other options."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import reference
from export import c_calls
from export.c_calls import DECODE, DRIVER, SOFT, STRICT, Call

import hmpolar as hp
from hmpolar import export_c
from hmpolar._codes.trellis import TrellisLayout
from hmpolar._export import export as export_module
from hmpolar._export.vectors import Answer

GAUSSIAN = hp.MarkovGaussian([[0.99, 0.01], [0.1, 0.9]], [0.4, 2.0])
MODELS = {
    "memoryless": hp.binary_symmetric(0.02),
    "five states": hp.HMM(0.95 * np.eye(5) + 0.01, [[1 - p, p] for p in (0, 0, 0.01, 0.02, 0.1)]),
    "lossy": hp.erasure_channel(hp.gilbert_elliott(0.01, 0.1, 0, 1), hp.binary_symmetric(0.002)),
    "gaussian": GAUSSIAN,
    "impulsive": hp.MarkovGaussian([[0.995, 0.005], [0.02, 0.98]], [0.1, 10]),
    "soft bits": hp.SoftHMM(
        GAUSSIAN.transition,
        [[0.03, 0.01, 0.3, 0.001, 0.65, 0, 0.009, 0], [0.1, 0.1, 0.1, 0.1, 0.2, 0.1, 0.2, 0.1]],
        [0, 8, 24, 60, 127],
    ),
}


def cc(folder, *arguments, compiler="cc"):
    command = [compiler, *STRICT, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def build(folder, *arguments, compiler="cc"):
    result = cc(folder, *arguments, compiler=compiler)
    assert result.returncode == 0, result.stderr


def output(folder):
    return subprocess.check_output("./a.out", cwd=folder, text=True)


@pytest.fixture(scope="module")
def engine(code, tmp_path_factory):
    """The objects of the engine, which all folders share."""
    folder = tmp_path_factory.mktemp("engine")
    export_c(code, folder, "radio")
    build(folder, "-std=c99", "-O1", "-c", *folder.glob("hmpolar*.c"))
    return sorted(folder.glob("*.o"))


def test_hard_decisions_agree_with_python(code, engine, tmp_path):
    export_c(code, tmp_path, "radio")
    build(tmp_path, "-I.", "radio.c", DRIVER, *engine)
    calls = c_calls.hard_calls(code, 200)
    results = [call.answer.result for call in calls if call.kind == DECODE]
    assert results.count(-1) > 10
    assert max(results) > 20
    # As in Python, a code for hard decisions refuses soft values, and leaves the output alone.
    refused = Call(SOFT, bytes(code.length), Answer(-2, bytes(code.payload_bytes)))
    assert c_calls.differences([refused], c_calls.run("./a.out", tmp_path, [refused])) == []
    assert c_calls.differences(calls, c_calls.run("./a.out", tmp_path, calls)) == []


@pytest.mark.parametrize("name", MODELS)
def test_other_models_agree_with_python(name, code_for, engine, tmp_path):
    code = code_for(MODELS[name])
    export_c(code, tmp_path, "radio")
    build(tmp_path, "-I.", "radio.c", DRIVER, *engine)
    calls = c_calls.hard_calls(code, 25)
    if name in ("gaussian", "impulsive", "soft bits"):
        calls = [*calls, *(soft := c_calls.soft_calls(code, 100))]
        assert 5 < sum(call.answer.result < 0 for call in soft) < 80
    assert c_calls.differences(calls, c_calls.run("./a.out", tmp_path, calls)) == []
    build(tmp_path, "radio.c", "examples/radio_selftest.c", *engine)
    assert output(tmp_path) == "radio: 0 results differ from Python's.\n"


@pytest.mark.parametrize("name", ["code", "payload", "PACKET"])
def test_the_programs_run_under_the_names_of_their_own_variables(name, code, engine, tmp_path):
    export_c(code, tmp_path, name)
    build(tmp_path, "-Wno-shadow", f"{name}.c", f"examples/{name}_example.c", *engine)
    assert output(tmp_path) == "Received 44 bytes, and corrected 6 bits.\n"
    build(tmp_path, "-Wno-shadow", "-fsyntax-only", f"examples/{name}_selftest.c")


def test_the_selftest_finds_a_damaged_table(code, engine, tmp_path):
    export_c(code, tmp_path, "radio")
    source = (tmp_path / "radio.c").read_text()
    (tmp_path / "radio.c").write_text(re.sub(r"(_key\[\d+\] = \{\s+)", r"\1 1 ^ ", source))
    build(tmp_path, "radio.c", "examples/radio_selftest.c", *engine)
    assert subprocess.run("./a.out", cwd=tmp_path, capture_output=True).returncode == 1


TWO_CODES = """
#include "{}radio.h"
#include "{}radio_soft.h"
static uint8_t workspace[RADIO_WORKSPACE_BYTES + RADIO_SOFT_WORKSPACE_BYTES];
int main(void) {{
  uint8_t payload[RADIO_PAYLOAD_BYTES] = {{7}}, packet[RADIO_PACKET_BYTES];
  hmpolar_encode(&radio, payload, packet);
  return hmpolar_decode(&radio, packet, payload, workspace) != 0 ||
         hmpolar_decode(&radio_soft, packet, payload, workspace) != HMPOLAR_LOST;
}}
"""


@pytest.mark.parametrize("second", ["a", "b"])
def test_two_codes_share_a_cpp_program(second, code, engine, tmp_path):
    export_c(code, tmp_path / "a", "radio")
    export_c(reference.altered(code, check_bits=30), tmp_path / second, "radio_soft")
    (tmp_path / "main.cpp").write_text(TWO_CODES.format("a/", f"{second}/"))
    build(tmp_path, "-c", "a/radio.c", f"{second}/radio_soft.c")
    build(tmp_path, "main.cpp", "radio.o", "radio_soft.o", *engine, compiler="c++")
    assert output(tmp_path) == ""


def test_the_whole_folder_compiles_as_cpp(code_for, tmp_path):
    export_c(code_for(GAUSSIAN), tmp_path, "radio")
    sources = ["-x", "c++", *tmp_path.glob("*.c"), "examples/radio_selftest.c"]
    build(tmp_path, "-std=c++11", *sources, compiler="c++")
    assert output(tmp_path) == "radio: 0 results differ from Python's.\n"
    others = "-std=c++20", "-DHMPOLAR_SCALAR", "-DHMPOLAR_ENCODER_ONLY", "-fsyntax-only"
    build(tmp_path, *others, *sources, "examples/radio_example.c", compiler="c++")


@pytest.mark.parametrize("length", [61, 256, 257, 2032])
def test_every_call_works_in_place(length, code_for, engine, tmp_path):
    frozen = np.random.default_rng(0).permutation(length) < length // 4
    shape = {"layout": TrellisLayout(length), "frozen": frozen, "check_bits": 16}
    export_c(reference.altered(code_for(GAUSSIAN), **shape), tmp_path, "radio")
    build(tmp_path, "-I.", "radio.c", DRIVER.with_name("in_place.c"), *engine)
    assert output(tmp_path) == ""


def test_a_sender_needs_one_file_of_the_engine(code_for, engine, tmp_path):
    export_c(code_for(GAUSSIAN), tmp_path, "radio")
    main = '#include "radio.h"\nuint8_t in[999], out[999];\nint main(void) {{ return {}; }}\n'
    (tmp_path / "send.c").write_text(main.format("hmpolar_encode(&radio, in, out)"))
    build(tmp_path, "-DHMPOLAR_ENCODER_ONLY", "send.c", "radio.c", "hmpolar_encode.c")
    assert output(tmp_path) == ""
    call = "hmpolar_decode(&radio, in, out, out + 99) != HMPOLAR_BAD_ARGUMENT"
    (tmp_path / "send.c").write_text(main.format(call))
    build(tmp_path, "-DHMPOLAR_ENCODER_ONLY", "send.c", "radio.c", *engine)
    assert output(tmp_path) == ""


def test_the_engine_has_no_variables_and_needs_only_the_string_functions(engine):
    symbols = re.findall(r" (\w) (\S+)$", subprocess.check_output(["nm", *engine], text=True), re.M)
    assert [name for kind, name in symbols if kind in "bBdDC"] == []
    needed = {name for kind, name in symbols if kind in "UT" and not name.startswith("_")}
    assert {name for name in needed if "hmpolar_" not in name} <= {
        "memcpy",
        "memmove",
        "memset",
        "memcmp",
    }


def test_another_versions_engine_does_not_build(code, engine, tmp_path, monkeypatch):
    export_c(code, tmp_path / "new", "radio")
    shutil.copytree(export_module._HERE, tmp_path / "package")
    (tmp_path / "package/engine/hmpolar_gone.c").write_text("int hmpolar_gone;\n")
    with monkeypatch.context() as patch:
        patch.setattr(export_module, "_HERE", tmp_path / "package")
        export_c(code, old := tmp_path / "old", "beacon")

    result = cc(old, "beacon.c", "examples/beacon_example.c", *engine)
    assert "hmpolar_engine_version_" in result.stderr
    assert result.returncode
    with pytest.raises(FileExistsError, match="another version"):
        export_c(code, old, "radio")
    export_c(code, old, "radio", force=True)
    assert not (old / "hmpolar_gone.c").exists()
    assert "beacon was exported for another version" in cc(old, "-c", "beacon.c").stderr


RADIO = """
#include <string.h>
static uint8_t air[RADIO_PACKET_BYTES], message[RADIO_PAYLOAD_BYTES] = "hello";
static int delivered;
void radio_transmit(const uint8_t* bytes, size_t count) { memcpy(air, bytes, count); }
void deliver(const uint8_t* payload, int corrected) {
  delivered += corrected == 6 && !memcmp(payload, message, sizeof message);
}
int main(void) {
  send_payload(message);
  air[9] ^= 0xDB;
  on_packet(air);
  memset(air, 0, sizeof air);
  on_packet(air);
  return delivered != 1 || packets_lost != 1;
}
"""


def test_the_manuals_c_compiles_and_runs(code, engine, tmp_path):
    page = (Path(__file__).parents[2] / "docs/export.md").read_text()
    examples = re.findall(r"^```c\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    export_c(code, tmp_path, "radio")
    (tmp_path / "main.c").write_text("\n".join([*examples, RADIO]))
    build(tmp_path, "-std=c99", "main.c", "radio.c", *engine)
    assert output(tmp_path) == ""
