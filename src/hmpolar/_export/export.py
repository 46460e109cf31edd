"""`export_c`: the engine's sources, and templates filled in for one code."""

import os
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from string import Template

from .. import __version__
from .._codes import Code
from .._codes.trellis import MAX_LIST_SIZE
from .._support.atomic import PathLike
from .._support.parallel import thread_count
from .._support.validation import whole_number
from .folder import VERSION_FILE, check_folder, write_folder
from .footprint import Footprint, footprints
from .losses import lost_shares
from .names import checked_name
from .tables import Tables, c_arrays, engine_of, soft_struct, tables_of
from .vectors import mendable_burst, vectors_of

_HERE = Path(__file__).parent


@dataclass(frozen=True)
class Export:
    """What `export_c` wrote."""

    code: Code
    """With the exported list size: the C gives this code's results."""
    files: tuple[Path, ...]
    memory: dict[str, Footprint]
    """The ``flash`` and ``ram`` for ``"encode"``, ``"decode"`` and ``"decode_soft"``, in bytes."""
    lost: dict[int, float]
    """If the list size changed: the share of the model's packets lost with the old and the new."""


def export_c(
    code: Code,
    folder: PathLike,
    name: str,
    *,
    list_size: int | None = None,
    force: bool = False,
    threads: int | None = None,
) -> Export:
    """Write a trellis code as C99 that needs no heap; see docs/export.md.

    Parameters
    ----------
    code
        Of the trellis layout.
    folder
        Gets the tables, their header, the engine, an example and a self-test. It may hold other
        exported codes, which then share the engine.
    name
        The code's identifier in C, and the name of its files.
    list_size
        The most paths that the decoder follows; the code's own by default. Fewer need less RAM and
        time, and lose more packets. The packets themselves do not change.
    force
        Whether files may be replaced.
    threads
        For measuring what ``list_size`` costs; by default all cores.

    Returns
    -------
    Export
        The ``files``, the ``memory`` that they need, the packets ``lost`` for each list size, and
        the ``code`` that decodes as the C does.

    Examples
    --------
    >>> import tempfile, hmpolar as hp
    >>> code = hp.design(hp.binary_symmetric(0.01), 128, 0.1, "trellis", list_size=2, check_bits=8)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     written = hp.export_c(code, folder, "radio")
    >>> written.files[0].name, written.memory["encode"].flash < 8192
    ('radio.h', True)
    """
    engine_of(code)
    name, threads, exported = checked_name(name), thread_count(threads), code
    if not os.fspath(folder):
        raise ValueError("the folder's name is empty; give . for the current one")
    if not code.payload_bytes:
        raise ValueError(
            f"the code's message has {code.message_length} bits, and a packet needs a whole byte; "
            "design a longer one"
        )
    if list_size is not None:
        list_size = whole_number("list_size", list_size, 1, MAX_LIST_SIZE)
    if list_size not in (None, code.list_size):
        exported = code.with_decoder(list_size=list_size)

    tables, (engine, digest) = tables_of(exported), _engine()
    files, folder = _code_files(exported, tables, name, digest) | engine, Path(folder)
    check_folder(folder, files, engine, force)
    lost = {}
    if exported is not code:
        shares = lost_shares([code, exported], threads)
        lost = dict(zip((code.list_size, exported.list_size), shares, strict=True))
        check_folder(folder, files, engine, force)
    write_folder(folder, files)
    return Export(exported, tuple(folder / file for file in files), footprints(tables), lost)


def _engine() -> tuple[dict[str, bytes], str]:
    """The engine's files, and their digest."""
    files = {path.name: path.read_bytes() for path in sorted(_HERE.glob("engine/hmpolar*.[ch]"))}
    if not files:
        raise ImportError(f"{_HERE / 'engine'} lacks the engine's sources; install hmpolar again")
    digest = sha256(b"".join(files.values())).hexdigest()[:12]
    listed = "\n".join(f"//   {file}" for file in files)
    return files | {VERSION_FILE: _filled("version.h", engine=digest, files=listed)}, digest


def _code_files(code: Code, tables: Tables, name: str, engine: str) -> dict[str, bytes]:
    prefix, vectors = f"hmpolar_code_{name}_", vectors_of(code)
    decoder = c_arrays(prefix, tables.decoder)
    if tables.soft:
        decoder += f"\n\n{soft_struct(prefix, tables.soft)}"
    fields = {
        **tables.sizes,
        "name": name,
        "NAME": name.upper(),
        "version": __version__,
        "engine": engine,
        "fingerprint": code.fingerprint,
        "encoder_tables": c_arrays(prefix, tables.encoder),
        "decoder_tables": decoder,
        "soft": f"&{prefix}soft" if tables.soft else "NULL",
        "burst": f"0x{mendable_burst(code):02X}",
        "vectors": c_arrays("hmpolar_", vectors),
        "has_side": int("erased" in vectors),
        "has_soft": int("values" in vectors),
    }
    return {
        f"{name}.h": _filled("code.h", **fields),
        f"{name}.c": _filled("code.c", **fields),
        f"examples/{name}_example.c": _filled("example.c", **fields),
        f"examples/{name}_selftest.c": _filled("selftest.c", **fields),
    }


def _filled(template: str, **fields: object) -> bytes:
    return Template((_HERE / f"templates/{template}.in").read_text()).substitute(fields).encode()
