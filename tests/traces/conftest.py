import pytest

from hmpolar import read_symbols
from hmpolar._traces.options import Options
from hmpolar._traces.reader import read_measurement


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Write text or bytes to a file; returns its path."""
    folder = tmp_path_factory.mktemp("traces")

    def write(content, name="trace"):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def read(write):
    """Read text or bytes as a list with None where a value is missing, checking the array."""

    def read(content, name="trace", **options):
        symbols = read_symbols(write(content, name), **options)
        values = symbols.tolist()
        assert (symbols.dtype, symbols.ndim) == ("uint8", 1)
        assert hasattr(symbols, "mask") == (None in values)
        return values

    return read


@pytest.fixture(scope="session")
def measure(write):
    """Read as the commands do; with ``sent``, the content is what was received."""

    def measure(content, name="trace", *, sent=None, modulus=None, **options):
        paths = (
            [write(content, name)] if sent is None else [write(sent, "sent"), write(content, name)]
        )
        return read_measurement(paths[0], Options(**options), *paths[1:], modulus=modulus)

    return measure
