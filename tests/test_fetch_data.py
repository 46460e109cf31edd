"""The data script, on a made-up mirror, and its derivations on logs whose errors are known."""

import binascii
import hashlib
import importlib
import lzma
from pathlib import Path

import numpy as np
import pytest

SCRIPTS = Path(__file__).parents[1] / "scripts"
NAME = "testbed-124-byte-errors.txt.xz"
LOG = b"ROUND,N_ERR_PKTS,ERRS\n1,0,{}\n2,1,{8:1;10:1;}\n3,2,{9:1;}\n"
TRACE = b"101" + b"0" * 989 + b"\n"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    return importlib.import_module("fetch_data")


@pytest.fixture
def mirrored(script, tmp_path, monkeypatch):
    """The mirror's one log, and a call that fetches its trace to the folder "data"."""
    source = script.SOURCES[NAME]
    log = tmp_path / "mirror" / source.revision / source.paths[0]
    log.parent.mkdir(parents=True)
    log.write_bytes(LOG)
    digests = " ".join(hashlib.sha256(data).hexdigest() for data in (LOG, TRACE))
    (tmp_path / "digests").write_text(f"{digests} {NAME}\n")
    monkeypatch.setattr(script, "DIGESTS", tmp_path / "digests")
    return log, lambda: script.provide(NAME, tmp_path / "data", (tmp_path / "mirror").as_uri())


def test_a_trace_is_derived_once_and_then_verified(mirrored, tmp_path):
    log, provide = mirrored
    assert provide() == "written"
    assert lzma.decompress((tmp_path / "data" / NAME).read_bytes()) == TRACE
    log.unlink()
    assert provide() == "verified"
    (tmp_path / "data" / NAME).write_bytes(lzma.compress(b"0\n"))
    with pytest.raises(ValueError, match="SHA-256"):
        provide()


def test_a_changed_or_missing_source_writes_nothing(mirrored, tmp_path):
    log, provide = mirrored
    log.write_bytes(LOG + b"4,0,{}\n")
    with pytest.raises(ValueError, match="the download has the SHA-256"):
        provide()
    log.unlink()
    with pytest.raises(OSError, match="cannot fetch"):
        provide()
    assert not (tmp_path / "data").exists()


def test_every_file_has_its_digests(script):
    rows = [line.split() for line in script.DIGESTS.read_text().splitlines()[1:]]
    assert [row[2] for row in rows] == list(script.SOURCES)


def test_a_satellite_frame_is_matched_to_its_good_copy(script):
    def frame(body):
        return body + binascii.crc_hqx(b"\xe7" * 5 + body, 0xFFFF).to_bytes(2)

    first, second = frame(bytes(32)), frame(b"\xff" * 32)
    damaged, garbled = b"\x7f" + second[1:], b"\x55" * 34
    errors = script.derive.satellite(first * 2 + second * 2 + damaged + garbled)
    assert errors.shape == (5, 272)
    assert np.argwhere(errors).tolist() == [[4, 0]]
