"""A link that repairs lost packets with increments, over a local socket pair.

    python examples/retransmit.py [LOG]

Each frame meets the errors of the log's next packet; without a log, the errors are made up.

An increment does not say whose it is, and a damaged packet's own number cannot be trusted. So the
receiver asks: it names the packet that it expects, and how much of the increment it has. The
sender repeats both at the head of each piece, under the piece's own check. If the receiver has kept
the wrong frame all the same, decoding fails, and the packet is sent anew.

The requests travel without errors here. A real link gives them a check and a timeout.
"""

import socket
import struct
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import hmpolar as hp

NUMBER = struct.Struct(">H")  # heads a payload; it wraps around
PLACE = struct.Struct(">HH")  # a packet's number, and an offset into its increment
WHOLE = 0xFFFF  # the offset that asks for the packet itself
OVERHEAD = 8  # bytes that a radio spends on each frame


class Link:
    """What both ends agree on. It suits frames of 32 to 500 bytes."""

    def __init__(self, frame_bytes):
        self.codec = hp.PacketCodec(parity_bytes=max(frame_bytes // 16, 2))
        self.piece_bytes = frame_bytes // 4
        self.piece_codec = hp.PacketCodec(parity_bytes=self.piece_bytes // 2)
        self.frame_bytes = frame_bytes
        self.payload_bytes = frame_bytes - self.codec.parity_bytes - NUMBER.size


def send(end, link, payloads, log):
    """Answer each request with a frame, until all is delivered. Returns the bytes on the air."""
    at = air = 0
    for errors in log:
        number, offset = PLACE.unpack(read_frame(end))
        at += number != at % 2**16  # to ask for the next packet acknowledges this one
        if at == len(payloads):
            break
        frame = link.codec.encode(NUMBER.pack(number) + payloads[at])
        if offset != WHOLE:
            piece = link.codec.increment(frame, offset + link.piece_bytes)[offset:]
            frame = link.piece_codec.encode(PLACE.pack(number, offset) + piece)
        write_frame(end, bytes(a ^ b for a, b in zip(frame, errors, strict=False)))
        air += len(frame) + OVERHEAD
    else:
        read_frame(end)
    write_frame(end, b"")
    return air


def receive(end, link):
    """Yield each payload in turn, and whether it took an increment."""
    number, kept, increment, requests = 0, b"", b"", 0
    while True:
        # After three requests for pieces, a fresh copy is the better bet.
        place = PLACE.pack(number, len(increment) if kept and requests < 3 else WHOLE)
        write_frame(end, place)
        if not (frame := read_frame(end)):
            return
        if len(frame) == link.frame_bytes:
            kept, increment, requests = frame, b"", 0
        else:
            requests += 1
            piece = link.piece_codec.decode(frame)
            if not piece.ok or piece.payload[: PLACE.size] != place:
                continue  # beyond repair, or not the piece that was asked for
            increment += piece.payload[PLACE.size :]
        result = link.codec.decode(kept, increment=increment)
        if result.ok and result.payload[: NUMBER.size] == NUMBER.pack(number):
            yield result.payload[NUMBER.size :], bool(increment)
            number, kept = (number + 1) % 2**16, b""


def write_frame(end, frame):
    end.sendall(NUMBER.pack(len(frame)) + frame)


def read_frame(end):
    (length,) = NUMBER.unpack(end.recv(NUMBER.size, socket.MSG_WAITALL))
    return end.recv(length, socket.MSG_WAITALL) if length else b""


def transfer(link, payloads, log):
    """What arrives before the payloads or the log run out, and the bytes on the air."""
    near, far = socket.socketpair()

    def sender():
        with near:
            return send(near, link, payloads, log)

    with ThreadPoolExecutor(1) as pool, far:
        air = pool.submit(sender)
        return list(receive(far, link)), air.result()


def main(path=None):
    if path is None:
        errors = hp.gilbert_elliott(0.001, 0.05, 0, 0.5).sample(500 * 1024).reshape(500, 1024)
    else:
        errors = hp.read_symbols(path, packets=True)
    if not isinstance(errors, np.ndarray) or not 256 <= errors.shape[1] <= 4000:
        sys.exit(f"{path} must hold packets of one length, from 32 to 500 bytes")
    log = [row.tobytes() for row in np.packbits(errors, axis=1)]
    link, random = Link(len(log[0])), np.random.default_rng(1)
    payloads = [random.bytes(link.payload_bytes) for _ in log]
    arrived, air = transfer(link, payloads, log)
    if [payload for payload, _ in arrived] != payloads[: len(arrived)]:
        sys.exit("A wrong payload passed its check.")
    repaired = sum(took_increment for _, took_increment in arrived)
    print(f"{len(log):,} frames delivered {len(arrived):,} packets, {repaired:,} by increments.")
    print(f"Goodput: {len(arrived) * link.payload_bytes / air:.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
