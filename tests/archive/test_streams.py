import io
import os
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmpolar import RecoveryError
from hmpolar._streams.ends import open_input, open_output
from hmpolar._support.errors import LostBytesError


class Trickle(io.RawIOBase):
    """Moves three bytes a call, as a socket may."""

    def __init__(self, data=b""):
        self.data = io.BytesIO(data)

    def read(self, count):
        return self.data.read(min(count, 3))

    def write(self, data):
        return self.data.write(data[:3])

    def writable(self):
        return True


def test_short_reads_and_writes_lose_nothing():
    reports, target = [], Trickle()
    with open_input(Trickle(b"0123456789"), lambda *report: reports.append(report)) as source:
        pieces = list(source.pieces(4))
    with open_output(target) as output:
        output.write(b"0123456789")
    assert pieces == [b"0123", b"4567", b"89"]
    assert reports == [(4, None), (8, None), (10, None)]
    assert target.data.getvalue() == b"0123456789"
    assert not target.closed


def test_size_counts_from_where_the_stream_stands():
    stream = io.BytesIO(b"0123456789")
    stream.seek(4)
    with open_input(stream) as source:
        assert (source.size, source.read(100)) == (6, b"456789")


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_output_is_never_an_input(tmp_path, link):
    path = target = tmp_path / "data"
    path.write_bytes(b"precious")
    if link:
        link(path, target := tmp_path / "alias")
    with open_input(path) as source, path.open("ab") as appended:
        for end, read in [(target, source), (target, path), (appended, source)]:
            with pytest.raises(ValueError, match="overwrite"), open_output(end, read, force=True):
                pass
    assert path.read_bytes() == b"precious"


def test_a_failure_leaves_nothing(tmp_path):
    def fail():
        with open_output(tmp_path / "out") as output:
            output.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("end", [io.StringIO(), b"bytes", None, 3])
@pytest.mark.parametrize("opener", [open_input, open_output])
def test_other_things_are_refused(opener, end):
    with pytest.raises(TypeError, match="path or a binary stream"), opener(end):
        pass


@given(st.lists(st.tuples(st.integers(0, 50), st.none() | st.integers(0, 50))))
def test_lost_ranges_cover_the_same_bytes(ranges):
    def covered(pairs):
        return [byte for start, stop in pairs for byte in range(60)[start:stop]]

    error = pickle.loads(pickle.dumps(LostBytesError("damaged", ranges)))
    assert isinstance(error, RecoveryError)
    assert covered(error.lost) == sorted(set(covered(ranges)))


def test_a_long_list_of_losses_is_abridged():
    error = LostBytesError("damaged", [(start, start + 1) for start in range(0, 200, 2)])
    assert str(error).endswith("36-36, 80 more ranges, 198-198")
