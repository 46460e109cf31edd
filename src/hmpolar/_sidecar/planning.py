"""Choosing a sidecar's sizes and code. None of this is part of the format."""

from dataclasses import replace
from math import ceil, log, sqrt
from typing import NamedTuple

from .._codes import Code
from .._design import design
from .._models import HMM, binary_symmetric
from .capacity import capacity
from .header import (
    COPIES,
    HEADER_BYTES,
    LEAST_BLOCK_BYTES,
    MOST_BLOCK_BYTES,
    MOST_ROWS,
    SECTOR_BYTES,
    SEGMENT_BYTES,
    Header,
)
from .mending import bearable_flips
from .preface import with_preface
from .recipe import code_from, recipe_for

LEAST_OVERHEAD, MOST_OVERHEAD = 0.01, 3.0

# These are design choices; none was fitted to data.
# A segment has at least this many blocks, so that a body of one codeword is 10% of it.
_FEWEST_BLOCKS = 10
# Shorter blocks are too weak to be worth the saving: this one and the headers fit in 4 KiB.
_SHORT_BLOCK_BYTES = 2048
# The chance that the model's own noise defeats a repair: the aim, and the most that is accepted.
_AIM, _TOLERATED = 1e-3, 0.1
# The chance that noise outvotes one bit of the header. Times its 872 bits, it is far below _AIM.
_HEADER_LOSS = 1e-8


class SidecarPlan(NamedTuple):
    """A sidecar's header, still without the digest, with its code and its preface."""

    header: Header
    code: Code
    preface: bytes = b""


def general_plan(length: int, overhead: float) -> SidecarPlan:
    """For any damage."""
    header = _within(length, overhead, min(max(8 * length, LEAST_BLOCK_BYTES), _SHORT_BLOCK_BYTES))
    recipe = recipe_for(8 * header.block_bytes, header.syndrome_bits)
    flips = binary_symmetric(bearable_flips(overhead / (1 + overhead)))
    header = replace(header, recipe=recipe, copies=_copies(header, flips))
    return SidecarPlan(header, code_from(recipe, 8 * header.block_bytes))


def hole_plan(length: int, hole: int) -> SidecarPlan:
    """About the smallest general plan that mends a hole of so many bytes."""
    needed = min(hole, length)
    # No code mends more erasures than it has syndrome bits.
    overhead = max(needed / max(min(length, SEGMENT_BYTES), 1), LEAST_OVERHEAD)
    while True:
        plan = general_plan(length, overhead := min(overhead, MOST_OVERHEAD))
        if (mended := capacity(plan.header, plan.code).hole_bytes) >= needed:
            return plan
        if overhead == MOST_OVERHEAD:
            raise ValueError(
                f"no sidecar of this file mends a hole of {hole:,} bytes; par2 suits large holes"
            )
        # The hole grows faster than the overhead, so half a step does not overshoot by much.
        margin = 2 * SECTOR_BYTES
        overhead *= min(max(sqrt((needed + margin) / (mended + margin)), 1.04), 1.5)


def model_plan(length: int, overhead: float | None, model: HMM, threads: int) -> SidecarPlan:
    """For this model's noise; without an overhead, as small as that allows."""
    if overhead is None:
        header, code = _least_for(length, model, threads)
    else:
        header = _within(length, overhead, _SHORT_BLOCK_BYTES, model)
        bits = 8 * header.block_bytes
        code = design(
            model, bits, layout="dyadic", rate=1 - header.syndrome_bits / bits, threads=threads
        )
        blocks = header.segments * (header.file_blocks + header.body_blocks)
        if (code.block_error or 0) * blocks > _TOLERATED:
            raise ValueError(
                f"an overhead of {100 * overhead:g}% cannot repair this model's noise, of entropy "
                f"{model.entropy_rate():.3g}; leave the overhead out, and the model sizes it"
            )
    header = replace(header, copies=_copies(header, model))
    header, preface = with_preface(header, code, model)
    return SidecarPlan(header, code, preface)


def _within(length: int, overhead: float, least_block: int, model: HMM | None = None) -> Header:
    """The longest blocks and syndromes whose bodies take that share of the file."""
    segment = _segment_bytes(length, overhead)
    codewords = max(_up(segment * overhead / MOST_BLOCK_BYTES), _up(_FEWEST_BLOCKS * overhead))
    block = max(-(-segment // _up(codewords / overhead)), least_block)
    stripe = _stripe_bytes(block, overhead, model)
    header = Header(length, segment, -(-block // stripe) * stripe, stripe, 0)
    # Bodies hold the table and a syndrome for each block, and spend a syndrome on each codeword.
    room = codewords * header.block_bytes - header.table_bytes
    return replace(header, syndrome_bits=8 * (room // (header.file_blocks + codewords)))


def _least_for(length: int, model: HMM, threads: int) -> tuple[Header, Code]:
    entropy = min(model.entropy_rate(), 0.99)
    # The last codeword may be nearly empty, so a body should have several.
    wanted = min(length, SEGMENT_BYTES) * entropy / (1 - entropy) / 4
    # A block should also hold many bursts: 32 bytes for each bit of memory is 256 mixing times.
    wanted = max(wanted, _SHORT_BLOCK_BYTES, 32 * _memory(model))
    block = _power_of_two(min(wanted, MOST_BLOCK_BYTES))
    blocks = (1 + length / block) / (1 - entropy)
    code = design(model, 8 * block, max(_AIM / blocks, 1e-15), "dyadic", threads=threads)
    overhead = code.syndrome_rate / code.rate
    segment, stripe = _segment_bytes(length, overhead), _stripe_bytes(block, overhead, model)
    return Header(length, segment, block, stripe, code.syndrome_length), code


def _segment_bytes(length: int, overhead: float) -> int:
    """As equal as whole sectors allow, and with neither a segment nor its body too long."""
    sectors = max(1, int(SEGMENT_BYTES / max(1, overhead)) // SECTOR_BYTES)
    segments = max(1, -(-length // (sectors * SECTOR_BYTES)))
    return max(1, min(length, -(-length // (segments * SECTOR_BYTES)) * SECTOR_BYTES))


def _stripe_bytes(block_bytes: int, overhead: float, model: HMM | None) -> int:
    """Wide stripes keep bursts whole; narrow ones share them, and holes, out evenly."""
    syndrome = block_bytes * overhead / (1 + overhead)
    # A stripe costs at most 1/64 of a syndrome, so that one stripe more or less hardly matters.
    stripe = _power_of_two(max(min(syndrome / 64, 64), 2 * block_bytes / MOST_ROWS, 1))
    if model is None or model.states == 1:
        return stripe
    # A designed code counts on neighbours in a block having been neighbours on the medium.
    # So a stripe spans up to 32 mixing times; if that leaves under 64 rows, nothing is woven.
    stripe = max(stripe, _power_of_two(4 * _memory(model)))
    return stripe if stripe <= block_bytes / 64 else block_bytes


def _power_of_two(limit: float) -> int:
    """The largest up to the limit."""
    return 1 << (int(limit).bit_length() - 1)


def _copies(header: Header, noise: HMM) -> int:
    """Enough copies of the header for the noise, and more where they add under 0.2%."""
    free = header.segments * header.body_bytes / 1000 / HEADER_BYTES
    needed = _copies_against(noise)
    enough = next((copies for copies in COPIES if copies >= needed), COPIES[-1])
    return max([enough, *(copies for copies in COPIES if copies <= free)])


def _copies_against(model: HMM) -> float:
    """By Chernoff's bound on a majority, and enough to outlast a burst."""
    flip = float(model.memoryless().emission[0, 1])
    per_copy = -log(min(max(2 * sqrt(flip * (1 - flip)), 1e-9), 0.999)) if flip < 0.5 else 1e-3
    return max(-log(_HEADER_LOSS) / (2 * per_copy), _memory(model) / HEADER_BYTES)


def _memory(model: HMM) -> float:
    """The bits over which noise is correlated, up to a block."""
    return min(model.mixing_time(), 8 * MOST_BLOCK_BYTES)


def _up(value: float) -> int:
    """The ceiling, but for rounding errors such as that of 3 / 0.1."""
    return max(1, ceil(round(value, 6)))
