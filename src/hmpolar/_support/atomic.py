"""Writing a file so that it appears whole or not at all."""

import errno
import os
import re
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]

_MOST_LINKS = 40  # as in Linux


def refuse_existing(path: PathLike) -> None:
    """Raise if writing to ``path`` would replace a file."""
    if Path(path).is_file():
        raise FileExistsError(f"{os.fspath(path)} exists; use --force (force=True) to replace it")


def descriptor_of(path: PathLike) -> int | None:
    """The open file that a path such as ``/dev/stdout`` or ``/dev/fd/3`` stands for, if any."""
    return _descriptor(_destination(path))


@contextmanager
def write_aside(
    path: PathLike, *, force: bool = True, sources: Sequence[os.stat_result] = ()
) -> Iterator[BinaryIO]:
    """Open a hidden file beside ``path``, and rename it to ``path`` if the block ends well.

    The file takes the permissions of the first of its ``sources``, or else of the file that it
    replaces, and is open to nobody whom one of those shuts out. Devices, pipes and descriptors
    are written directly, since a rename would destroy them or what they lead to.
    """
    name = os.fspath(path)
    if name.rpartition(os.sep)[2] in ("", ".", ".."):
        raise IsADirectoryError(errno.EISDIR, "Names a directory, not a file", name or ".")
    with _blaming(name):
        target, direct = _destination(name), _open_directly(name)
    if direct is not None:
        with direct:
            yield direct
        return
    if not force:
        refuse_existing(name)
    patterns = [*sources, target.stat()] if target.exists() else sources
    aside = target.with_name(f".{target.name[:48]}.{os.urandom(4).hex()}.unfinished")
    create = partial(os.open, mode=0o600 if patterns else 0o666)
    try:
        with _blaming(name):
            stream = open(aside, "x+b", opener=create)  # noqa: SIM115
        with stream:
            if patterns:
                _copy_permissions(stream.fileno(), patterns)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if not force:
            refuse_existing(name)
        aside.replace(target)
    finally:
        with suppress(OSError):
            aside.unlink()


def _destination(path: PathLike) -> Path:
    """The path with its symbolic links followed, but not past a descriptor."""
    place = Path(path)
    for _ in range(_MOST_LINKS):
        place = Path(os.path.realpath(place.parent), place.name)
        if _descriptor(place) is not None or not place.is_symlink():
            return place
        place = place.parent / place.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP), os.fspath(path))


def _descriptor(place: Path) -> int | None:
    match = re.fullmatch(rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d{{1,9}})", str(place))
    return int(match[1]) if match else None


def _open_directly(name: str) -> BinaryIO | None:
    if (descriptor := descriptor_of(name)) is not None:
        # Opening the name again would empty a file that the shell opened for appending.
        return open(descriptor, "wb", closefd=False)
    path = Path(name)
    return path.open("wb") if path.exists() and not path.is_file() else None


def _copy_permissions(descriptor: int, patterns: Sequence[os.stat_result]) -> None:
    """As far as the file system allows: FAT and Windows have neither groups nor modes."""
    with suppress(OSError, AttributeError):
        os.fchown(descriptor, -1, patterns[0].st_gid)
    group, mode = os.fstat(descriptor).st_gid, patterns[0].st_mode
    for pattern in patterns:
        others = pattern.st_mode & stat.S_IRWXO
        # The members of another group were "others" to that file.
        members = pattern.st_mode & stat.S_IRWXG if pattern.st_gid == group else others << 3
        mode &= stat.S_IRWXU | members | others
    with suppress(OSError, AttributeError):
        os.fchmod(descriptor, mode)


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    """Errors name the user's path, not the hidden file or the descriptor."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None
