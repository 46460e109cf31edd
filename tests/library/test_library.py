"""The C library, built as firmware builds it. `make firmware` and `make fuzz` go further."""

import json
import re
import subprocess

import numpy as np
import pytest
from library import library_calls
from library.library_calls import DRIVER, FLAGS, HERE, LIBRARY, SOURCES
from reference import GOLDEN

import hmpolar as hp

# Between them they take the code for a microcontroller, and that for a processor with vectors.
COMPILERS = {
    "C99": ["cc", "-std=c99", "-Os", "-DHMPC_SMALL_CORE=1"],
    "C++": ["c++", "-std=c++11", "-Og", "-x", "c++"],
}


def output(folder, *arguments, compiler="C99"):
    subprocess.run([*COMPILERS[compiler], *FLAGS, *arguments], cwd=folder, check=True)
    return subprocess.check_output("./a.out", cwd=folder, text=True)


@pytest.fixture(scope="module", params=COMPILERS)
def objects(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("objects")
    command = [*COMPILERS[request.param], *FLAGS, "-fno-exceptions", "-c", *SOURCES]
    subprocess.run(command, cwd=folder, check=True)
    return sorted(folder.glob("*.o"))


def test_results_are_pythons(objects, tmp_path):
    calls = library_calls.varied_calls(200, 130) + library_calls.varied_calls(7, 4351, (1, 2))
    calls += [call._replace(budget=3_000_000) for call in calls[:60]]
    subprocess.run(["cc", *FLAGS, DRIVER, *objects], cwd=tmp_path, check=True)
    outcomes = library_calls.run(["./a.out"], tmp_path, calls)
    assert library_calls.differences(calls, outcomes) == []
    seen = {(call.kind, min(o.answer.result, 0)) for call, o in zip(calls, outcomes, strict=True)}
    assert seen >= {(kind, result) for kind in range(2, 6) for result in (0, -1, -2)}


@pytest.mark.parametrize("compiler", COMPILERS)
def test_the_headers_promises_hold(compiler, objects, tmp_path):
    assert output(tmp_path, HERE / "contract.c", "-x", "none", *objects, compiler=compiler) == ""


def test_it_has_no_variables_and_needs_only_memory_functions(objects):
    lines = subprocess.check_output(["nm", "-P", *objects], text=True).splitlines()
    symbols = [line.split()[:2] for line in lines if not line.endswith(":")]
    assert [name for name, kind in symbols if kind in "bBcCdD"] == []
    own = r"_?(hmpc_|hmpolar_codec_)\w+|_*(mem(cpy|set|cmp)|bzero|stack_chk|GLOBAL_OFFSET)\w*"
    shared = [name for name, kind in symbols if kind.isupper()]
    assert "hmpolar_codec_decode" in " ".join(shared)
    assert [name for name in shared if not re.fullmatch(own, name)] == []
    for path in LIBRARY.glob("src/**/*.[ch]"):
        assert not re.search(r"\b(float|double)\b", re.sub("//.*", "", path.read_text()))


def test_the_example_repairs_a_burst_and_loses_a_longer_one(objects, tmp_path):
    lines = output(tmp_path, LIBRARY / "examples/link/link.c", *objects).splitlines()
    assert [line.endswith("over the lazy dog.") for line in lines] == [True, True, False]


def test_it_links_beside_an_exported_code(objects, tmp_path):
    hp.export_c(hp.load_code(GOLDEN / "code-v2-trellis.json"), tmp_path, "radio")
    (tmp_path / "main.c").write_text("""
        #include "radio.h"
        #include <hmpolar/packet.h>
        int radio_selftest(void);
        int main(void) {
          static uint8_t packet[8], space[HMPOLAR_CODEC_WORKSPACE(8, 8)];
          const hmpolar_codec codec = HMPOLAR_CODEC(4);
          hmpolar_codec_encode(&codec, packet, 4, space, sizeof space);
          return radio_selftest() || hmpolar_codec_decode(&codec, packet, 8, space, sizeof space);
        }""")
    sources = [*tmp_path.glob("*.c"), "examples/radio_selftest.c", "-DHMPOLAR_NO_MAIN"]
    output(tmp_path, "-O0", "-Wno-conversion", *sources, *objects)


def test_an_exported_model_saves_what_it_does_in_python(cli, objects, tmp_path):
    model = hp.binary_symmetric(0.03)
    model.save(tmp_path / "model.json")
    status, table, _ = cli("export", tmp_path / "model.json")
    usual, fitted = hp.PacketCodec(32, list_size=8), hp.PacketCodec(32, list_size=8, model=model)
    noise = np.packbits(hp.binary_symmetric(0.05).sample(200 * 512)).reshape(200, 64)
    rows = noise ^ np.frombuffer(usual.encode(bytes(32)), np.uint8)
    packet = rows[fitted.decode(rows).ok & ~usual.decode(rows).ok][0]
    (tmp_path / "main.c").write_text(f"""{table}
        #include <hmpolar/packet.h>
        int main(void) {{
          static uint8_t packet[] = {{{str(packet.tolist())[1:-1]}}};
          static uint8_t space[HMPOLAR_CODEC_WORKSPACE(64, 8)];
          hmpolar_codec codec = HMPOLAR_CODEC(32);
          if (hmpolar_codec_decode(&codec, packet, 64, space, sizeof space) >= 0) return 1;
          codec.model = link_model;
          return hmpolar_codec_decode(&codec, packet, 64, space, sizeof space) < 0;
        }}""")
    assert (status, output(tmp_path, "main.c", *objects)) == (0, "")


def test_a_model_goes_to_a_file_or_to_json(cli, tmp_path):
    model, path = GOLDEN / "model-markov-gaussian-v1.json", tmp_path / "site.h"
    status, out, _ = cli("export", model, "--name", "site", "-o", path, "--json")
    words = re.search(r"uint16_t site\[\] = \{(.*)\};", path.read_text(), re.DOTALL)[1]
    assert (status, json.loads(out)["table"]) == (0, json.loads(f"[{words}]"))


def test_bad_exports_are_refused(cli, tmp_path):
    model, path = GOLDEN / "model-markov-gaussian-v1.json", tmp_path / "large.json"
    hp.HMM(np.full((9, 9), 1 / 9), np.full((9, 2), 0.5)).save(path)
    for arguments, fault in [
        ([path], "up to 8 states, got 9"),
        ([model, "--name", "x; y"], "no C identifier"),
        ([model, "--list-size", 4], "--list-size is for codes"),
        ([model, "-o", path], "--force"),
        ([tmp_path / "absent.json"], "absent.json"),
        ([GOLDEN / "code-v2-trellis.json"], "needs --name"),
    ]:
        status, out, error = cli("export", *arguments)
        assert (status, out) == (2, "")
        assert fault in " ".join(error.split())


@pytest.mark.parametrize("page", ["firmware.md", "migrating.md"])
def test_the_manuals_c_compiles(page, cli, tmp_path):
    text = (LIBRARY.parent / "docs" / page).read_text()
    examples = re.findall(r"^```c\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert examples
    cli("export", GOLDEN / "model-markov-gaussian-v1.json", "-o", tmp_path / "link_model.h")
    (tmp_path / "page.c").write_text("\n".join(examples))
    subprocess.run([*COMPILERS["C99"], *FLAGS, "-c", "page.c"], cwd=tmp_path, check=True)
