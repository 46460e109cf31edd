"""libfec's Reed-Solomon code, measured as the library is."""

import numpy as np
from boards import HERE, print_row
from library.library_calls import DECODE, DRIVER, ENCODE, LIBRARY, SOURCES, Call, run

import hmpolar as hp

PARTS = ["init_rs_char", "encode_rs_char", "decode_rs_char"]


def measure_libfec(board, folder, source, parity, noise):
    """Print what it costs and loses on these errors, of shape ``[packets, bytes]``."""
    codec, random, length = (
        hp.PacketCodec(parity, list_size=1),
        np.random.default_rng(1),
        len(noise.T),
    )
    files = [source / f"{name}.c" for name in PARTS]
    flags = ["-w", f"-DPARITY={parity}", f"-DPACKET={length}", f"-I{source}", f"-I{LIBRARY}/src"]
    flags.append("-Wl,--wrap=hmpolar_codec_encode,--wrap=hmpolar_codec_decode")
    command = board.program(
        folder, "rs.elf", *flags, DRIVER, HERE / "reed_solomon.c", *files, *SOURCES
    )

    sent = run(command, folder, [Call(ENCODE, codec, random.bytes(length)) for _ in noise])
    packets = np.array([list(outcome.answer.output) for outcome in sent], np.uint8)
    received = run(command, folder, [Call(DECODE, codec, row.tobytes()) for row in packets ^ noise])
    for first, last in zip(sent, received, strict=True):
        assert last.answer.result < 0 or last.answer.output == first.answer.output
    print_row("libfec encode", sent)
    print_row("libfec decode", received)
    for level in "-O2", "-Os":
        both = [level, "-w", "--specs=nosys.specs", *files]
        sizes = (board.flash(folder, PARTS[:count], *both) for count in (2, 3))
        print(
            "  libfec {}: flash {:,} to encode, {:,} to decode too, with malloc".format(
                level, *sizes
            )
        )
