"""Code files: golden ones, the specification, and damage."""

import base64
import copy
import json
import zlib
from hashlib import sha256

import numpy as np
import pytest
import reference
from codes import plain_codes
from hypothesis import given, settings
from hypothesis import strategies as st

import hmpolar as hp
from hmpolar._codes.code import code_from_bytes

GOLDEN = {
    f"{version}-{name}": answers
    for version in ("v1", "v2", "v3")
    for name, answers in json.loads(
        (reference.GOLDEN / f"code-{version}-answers.json").read_text()
    ).items()
}
LIST_CODE = (reference.GOLDEN / "code-v1-list.json").read_bytes()


def probe(code, length):
    return np.array(plain_codes.words("probe", length), np.uint64) % np.uint64(code.alphabet)


def edited(**changes):
    """The list code with other fields, None for none, and a digest that matches."""
    fields = {**json.loads(LIST_CODE), "sha256": None, **changes}
    fields = {name: value for name, value in fields.items() if value is not None}
    text = json.dumps(fields, sort_keys=True, separators=(",", ":"))
    return json.dumps({**fields, "sha256": sha256(text.encode()).hexdigest()}).encode()


@pytest.mark.parametrize("name", GOLDEN)
def test_golden_codes_keep_their_maps(name, tmp_path):
    code = hp.load_code(reference.GOLDEN / f"code-{name}.json")
    code.save(tmp_path / "again")
    for each in code, hp.load_code(tmp_path / "again"), copy.deepcopy(code):
        syndrome = each.compress(probe(each, each.length))
        codeword = each.encode(probe(each, each.message_length))
        assert sha256(syndrome.tobytes() + codeword.tobytes()).hexdigest() == GOLDEN[name]["maps"]
        assert each.fingerprint == GOLDEN[name]["fingerprint"]
        assert (each.model, each.block_error) == (code.model, code.block_error)
        if "packet" in GOLDEN[name]:
            packet = each.encode_bytes(bytes(range(256))[: each.payload_bytes])
            assert sha256(packet).hexdigest() == GOLDEN[name]["packet"]
        received = 1.0 - 2 * codeword if "soft" in name else codeword
        found = each.decode(received).symbols if each.check_bits else each.estimate(received)
        assert np.array_equal(found, probe(each, each.message_length))


@pytest.mark.parametrize(
    "name",
    [
        "v1-dyadic",
        "v1-square",
        "v1-list",
        "v1-soft",
        "v2-dyadic",
        "v2-dynamic",
        "v2-extras",
        "v2-list",
        "v2-square",
    ],
)
def test_the_specification_gives_the_same_syndrome(name):
    path = reference.GOLDEN / f"code-{name}.json"
    code = hp.load_code(path)
    block = probe(code, code.length).astype(np.uint8)
    assert np.array_equal(code.compress(block), plain_codes.syndrome(path.read_text(), block))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editor_may_save_the_file_again(encoding):
    text = json.dumps(json.loads(LIST_CODE), indent=4, sort_keys=True).replace("\n", "\r\n")
    assert code_from_bytes(text.encode(encoding)).fingerprint == GOLDEN["v1-list"]["fingerprint"]


@given(st.integers(0, len(LIST_CODE) - 3), st.binary(max_size=3), st.booleans())
@settings(max_examples=200)
def test_damage_is_refused_or_harmless(at, patch, cut):
    damaged = LIST_CODE[:at] + patch + (b"" if cut else LIST_CODE[at + 1 :])
    try:
        code = code_from_bytes(damaged)
    except ValueError:
        return
    assert code.fingerprint == GOLDEN["v1-list"]["fingerprint"]


ODD_VALUES = st.sampled_from([None, -1, 0, 3, 64, 2**70, 0.5, "x", [], [[1]], [2**70], {}, True])


@given(st.sampled_from(sorted(json.loads(LIST_CODE).keys() - {"sha256"})), ODD_VALUES)
@settings(max_examples=200)
def test_a_forged_field_is_refused_or_gives_a_working_code(field, value):
    try:
        code = code_from_bytes(edited(**{field: value}))
    except ValueError:
        return
    assert not code.compress(code.encode(probe(code, code.message_length))).any()


BOMB = base64.b64encode(zlib.compress(bytes(1 << 24))).decode()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not valid JSON"),
        (b"\x80\x04\x95cos\nsystem\n.", "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[1]", "not a code"),
        (b'{"format": "hmpolar model"}', "a model, not a code"),
        (LIST_CODE.replace(b'"check_bits": 32', b'"check_bits": 31'), "digest"),
        (edited(version=4), "version 4.*upgrade"),
        (edited(length=2**40), "length must be from"),
        (edited(kept=BOMB), "as its length says"),
        (edited(layout="round"), "unknown layout 'round'"),
        (edited(segment=100), "power of two"),
        (edited(segment_checks=[1]), "1 check counts"),
        (edited(list_size=1025), "from 1 to 1,024, got 1025"),
        (edited(segment=2**17), "to 65,536, got 131072"),
        (
            edited(version=2, frozen=json.loads(LIST_CODE)["kept"], dynamic_frozen=1),
            "true or false, got 1",
        ),
        (edited(kernel=[[1, 0], [1, 1]]), "transpose"),
        (edited(levels=None), "no field 'levels'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_wrong_is_named(tmp_path, content, message):
    (tmp_path / "bad.json").write_bytes(content)
    with pytest.raises(ValueError, match=f"bad.json: .*{message}"):
        hp.load_code(tmp_path / "bad.json")
