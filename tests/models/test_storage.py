import json
import pickle

import numpy as np
import pytest
import reference

import hmpolar as hp

GOLDEN = {
    "model-finite-state-v2.json": hp.FiniteStateChannel(
        [[[1, 0], [0.25, 0.75]], [[0.5, 0.5], [0, 1]]],
        [[[0.9, 0.1], [0.2, 0.8]], [[0.6, 0.4], [0, 1]]],
        initial=[1, 0],
    ),
    "model-intersymbol-v2.json": hp.intersymbol([1, -1], 0.7),
    "model-hmm-v1.json": hp.HMM(
        [[0.998, 0.002], [0.02, 0.98]], [[0.99, 0.01], [0.51, 0.49]], initial=[1, 0]
    ),
    "model-markov-gaussian-v1.json": hp.MarkovGaussian([[0.998, 0.002], [0.02, 0.98]], [0.4, 3]),
    "model-soft-hmm-v1.json": hp.SoftHMM(
        [[0.99, 0.01], [0.1, 0.9]], [[0.04, 0.01, 0.95, 0], [0.3, 0.3, 0.25, 0.15]], [0, 40, 127]
    ),
    "model-erasure-v1.json": hp.erasure_channel(
        hp.gilbert_elliott(0.001, 0.01, 0, 1), hp.binary_symmetric(0.02)
    ),
}
ERASURE = json.loads((reference.GOLDEN / "model-erasure-v1.json").read_text())
TEXT = (reference.GOLDEN / "model-hmm-v1.json").read_text()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


@pytest.mark.parametrize("name", GOLDEN)
def test_golden_files_are_read_and_written(name, path):
    assert hp.load_model(reference.GOLDEN / name) == GOLDEN[name]
    GOLDEN[name].save(path)
    assert path.read_text() == (reference.GOLDEN / name).read_text()
    assert pickle.loads(pickle.dumps(GOLDEN[name])) == GOLDEN[name]
    assert "<table>" in GOLDEN[name]._repr_html_()


def test_every_bit_survives_even_in_the_largest_model(path):
    rng = np.random.default_rng(0)
    model = hp.HMM(*rng.dirichlet(np.ones(256), (2, 256)))
    model.save(path)
    assert hp.load_model(path) == model


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_files_from_windows_editors(encoding, path):
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert hp.load_model(path) == GOLDEN["model-hmm-v1.json"]


def edited(**changes):
    return json.dumps({**json.loads(TEXT), **changes})


def test_json_does_not_tell_whole_numbers_from_floats(path):
    path.write_text(edited(version=1.0, initial=[1, 0]))
    assert hp.load_model(path) == GOLDEN["model-hmm-v1.json"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT[:-20], "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        (" " * (9 << 20), "larger than 8 MiB"),
        ("[0, 1]", "not a model"),
        (edited(version=3), "version 3.*upgrade"),
        (edited(version=True), "version must be"),
        (edited(kind="pickle"), "kind must be hmm or markov-gaussian"),
        (edited(kind="markov-gaussian"), 'no "sigma"'),
        (edited(intial=[1, 0]), "unknown field 'intial'"),
        (edited(emission=[[0.5, "NA"]] * 2), "rows of numbers, got 'NA'"),
        (edited(emission=[[np.nan, 1]] * 2), "got nan"),
        (edited(transition=[[0.9, 0.3], [0.1, 0.7]]), "transpose"),
        (TEXT.replace('"kind"', '"initial": [0, 1], "kind"'), "'initial' twice"),
        (edited(kind="soft-hmm", edges=[0, 1, 2]), "two columns for each of the 2 bins"),
        (json.dumps(ERASURE | {"losses": [1]}), "must be a JSON object"),
        (json.dumps(ERASURE | {"errors": {"kind": "erasure"}}), "kind must be .*, got 'erasure'"),
        (json.dumps(ERASURE | {"initial": [1, 0]}), "unknown field 'initial'"),
    ],
    ids=range(17),
)
def test_damaged_files_are_refused_by_name(text, message, path):
    path.write_text(text)
    with pytest.raises(ValueError, match=f"model.json: .*{message}"):
        hp.load_model(path)
