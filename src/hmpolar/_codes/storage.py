"""Reading code files."""

import os
from pathlib import Path

from .._support.atomic import PathLike
from .code import Code, code_from_bytes
from .format import FORMAT, MAX_FILE_BYTES


def load_code(path: PathLike) -> Code:
    """Read a code that ``code.save(path)`` wrote. Nothing is designed again.

    Parameters
    ----------
    path
        A code file of any release. A damaged or edited one raises ValueError.

    Examples
    --------
    >>> import tempfile, hmpolar as hp
    >>> code = hp.design(hp.binary_symmetric(0.02), length=1024)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     code.save(f"{folder}/link.code")
    ...     hp.load_code(f"{folder}/link.code").fingerprint == code.fingerprint
    True
    """
    with Path(path).open("rb") as stream:
        content = stream.read(MAX_FILE_BYTES + 1)
    try:
        return code_from_bytes(content)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def is_code_file(path: PathLike) -> bool:
    """Whether this names a file that claims to be a code."""
    try:
        if not Path(path).is_file():
            return False
    except OSError:  # a long inline model is too long for a file's name
        return False
    with Path(path).open("rb") as stream:
        return FORMAT.encode() in stream.read(MAX_FILE_BYTES).replace(b"\0", b"")
