"""Files of a known kind that cannot be read: each is named, with a command that opens it up."""

import re
import zlib
from contextlib import suppress
from pathlib import Path

from .source import Source

_BITS = "; if it is packed bits after all, give --format packed"
_KISS = (
    "a file of KISS frames; `perl -0777 -ne 'for (split /\\xc0/) { s/\\xdb\\xdc/\\xc0/g; "
    's/\\xdb\\xdd/\\xdb/g; print unpack("xH*", $_), "\\n" if $_ && !(ord() & 15) }\' FILE '
    "> packets.hex` writes their bytes, for --packets"
)
_KINDS = {
    rb"\x89HDF\r\n": "an HDF5 file; save the trace as .npy, or from MATLAB with the option '-v7'",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook or another office document; save it as CSV",
    rb"PAR1|ARROW1": "a Parquet or Arrow file; save it as CSV",
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03](cnumpy|\]q)": "a pickle, which is never loaded; use .npy",
    rb"\x28\xb5\x2f\xfd|[P-_]\x2a\x4d\x18": "compressed; unpack it first, as with `zstd -dc FILE`",
    rb"7z\xbc\xaf|\x04\x22\x4d\x18|\x02!L\x18|Rar!|LZIP|\x1f\x9d\x90": "compressed; unpack it",
    rb"\x1f\x8b\x08|PK\x03\x04|\xfd7zXZ|BZh[1-9]1AY": "compressed twice; unpack it first",
    rb".{257}ustar": "a tar archive; unpack it first, with `tar -xf FILE`",
    rb"RIFX|riff\.\x91|FORM....AIF|\.snd|fLaC|OggS|caff": "sound; `sox FILE out.wav` converts it",
    rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]|%PDF-|RIFF(?!....WAVE)|P[4-6]\s+[0-9#]": (
        "a media file; save its values as text or .npy"
    ),
    rb"(\xd4\xc3|M<|4\xcd)\xb2\xa1|\xa1\xb2(\xc3\xd4|<M|\xcd4)|\n\r\r\n....[M\x1a]|(bt)?snoop": (
        "a packet capture; `tshark -r FILE -T fields -e data.data > packets.hex` writes the bytes, "
        "for --packets, and a field such as `-e rtp.seq` the sequence numbers, for --gaps"
    ),
}
# A file that differs from one of these in one byte is a damaged one.
_SIGNATURES = {
    b"\x1f\x8b\x08": "gzip",
    b"BZh91AY&SY": "bzip2",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"PK\x03\x04": "zip",
    b"\x93NUMPY": "NumPy",
}
_PACKED_SUFFIXES = ".gz .bz2 .xz .lzma .zlib .zz .zip .npz .zst .lz4 .br"
_SIGMF_TYPES = {"rf32_le": "f32", "rf64_le": "f64", "ri32_le": "i32", "ri16_le": "i16", "ri8": "i8"}
_SIGMF_TYPES |= {"ru8": "i8 --midpoint 128", "ru16_le": "i16 --midpoint 32768"}


def refuse_foreign(source: Source, *, text: bool) -> None:
    """Raise if the file is of such a kind, or is a damaged one that would pass for packed bits."""
    head, path = source.head(), Path(source.name)
    if source.suffix in (".sigmf-data", ".sigmf-meta"):
        raise ValueError(f"is part of a SigMF recording{_sigmf_advice(path)}")
    named = path.suffix.lower() in _PACKED_SUFFIXES.split() and not source.wrapper
    kinds = [kind for magic, kind in _KINDS.items() if re.match(magic, head, re.DOTALL)]
    if not text and (kind := _nearly(head) or path.suffix * (named and not kinds)):
        raise ValueError(f"looks like {kind} data, damaged at its start; get a sound copy{_BITS}")
    # A header may start like a signature, but these files all hold bytes that text lacks.
    if kinds and (not text or b"\0" in head):
        raise ValueError(f"is {kinds[0]}")
    framed = re.match(rb"(?s)\xc0+\0.*\xc0(\xc0\0|\Z)", head) or head.count(b"\xdb\xdc") > 3
    escaped = not re.search(rb"\xdb[^\xdc\xdd]", head)
    if not text and (source.suffix in (".kss", ".kiss") or (framed and escaped)):
        raise ValueError(f"is {_KISS}{_BITS}")


def _nearly(head: bytes) -> str:
    head = re.sub(rb"^BZh[1-8]|^(.{3})[1-8](?=1AY&SY)", lambda m: m[0][:3] + b"9", head[:4096])
    for magic, kind in _SIGNATURES.items():
        if sum(a == b for a, b in zip(magic, head, strict=False)) == len(magic) - 1:
            return kind
    # zlib's signature is short, so where it is damaged, a whole stream must follow it.
    with suppress(zlib.error):
        expander = zlib.decompressobj(-zlib.MAX_WBITS)
        expanded = expander.decompress(head[2:])
        if (
            expanded[:64].isascii()
            and len(expanded) > len(head)
            and len(expander.unused_data) in (0, 4)
        ):
            return "zlib"
    return "zlib" * bool(re.match(rb"\x78[\x01\x5e\x9c\xda][^\0]", head))


def _sigmf_advice(path: Path) -> str:
    datatype = None
    with suppress(OSError), path.with_suffix(".sigmf-meta").open(errors="replace") as meta:
        datatype = re.search(r'"core:datatype"\s*:\s*"(\w+)"', meta.read(2**20))
    name, data = datatype[1] if datatype else "unknown", path.with_suffix(".sigmf-data").name
    if name.startswith("c"):
        return f" of IQ samples ({name}), which must be demodulated first"
    if name in _SIGMF_TYPES:
        return f" of real values ({name}); give {data} with --format {_SIGMF_TYPES[name]}"
    return f" of type {name}; give {data} as little-endian values, with --format f32, i16 or i8"
