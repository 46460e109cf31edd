"""The result of `evaluate`, and the words in which it says what to use."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..._traces.options import counted
from .counted import bch_field_bits, bch_radius, reed_solomon_radius
from .link import Link, guard_bytes
from .rivals import CODEC_PATHS, KINDS
from .scores import Choice

OURS = "codec", "hmm", "trellis", "increments"
WITHOUT_FEEDBACK = tuple(code for code in KINDS if code != "limit" and not KINDS[code].feedback)


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """How every choice fared on some packets."""

    packets: int
    damaged: int
    choices: tuple[Choice, ...]

    @property
    def best(self) -> Choice:
        """The choice that delivers most; of equal ones, the simplest."""
        best = self.best_of(*(code for code in KINDS if code != "limit"))
        assert best is not None
        return best

    @property
    def ties(self) -> list[Choice]:
        """The other choices whose difference from the best is noise, the best of them first."""
        best = self.best
        others = [
            each
            for each in self.choices
            if each.code != "limit"
            and (each.code, each.parity_bytes) != (best.code, best.parity_bytes)
        ]
        return sorted((c for c in others if not best._beats(c)), key=lambda c: -c.delivered)

    def best_of(self, *codes: str) -> Choice | None:
        """The best choice of these codes, or None if none of them ran."""
        if unknown := set(codes) - set(KINDS):
            raise ValueError(f"the codes are {', '.join(KINDS)}; got {min(unknown)!r}")
        among = [
            each for code in KINDS if code in codes for each in self.choices if each.code == code
        ]
        return max(among, key=lambda each: each.delivered, default=None)


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation(Ranking):
    """What `evaluate` found on all logs together. Printed, it gives the verdict.

    Attributes
    ----------
    packets, damaged
        Those that were replayed.
    choices
        One for each code and parity, with ``code``, ``redundancy``, ``parity_bytes``,
        ``increments``, the packets ``sent`` and ``lost``, the payload ``delivered`` for each byte
        on the air, and its 95% ``interval``.
    logs
        For each log's name, its own ``packets``, ``damaged``, ``choices``, ``best`` and ``ties``.
    warnings
        Reasons to doubt the verdict.
    skipped
        Why a row or a code is missing from ``choices``.
    """

    logs: dict[str, Ranking]
    warnings: tuple[str, ...]
    skipped: tuple[str, ...]
    packet_bytes: int
    """The usual length in the logs."""
    states: int
    check_bits: int
    list_size: int
    _link: Link

    def __repr__(self) -> str:
        return f"<Evaluation of {counted(self.packets, 'packet')}: {describe(self.best)}>"

    def __str__(self) -> str:
        return "\n".join([*self._verdict(), *self.warnings])

    @property
    def python(self) -> str:
        """How to use the best choice in Python."""
        return usage(self, self.best)[0]

    @property
    def c(self) -> str:
        """How to use the best choice in C."""
        return usage(self, self.best)[1]

    def _verdict(self) -> list[str]:
        best = self.best
        if not best.delivered:
            return ["No choice delivers any payload: the log may hold data, not errors."]
        lines = [f"Most payload arrives with {_with_share(best)}."]
        ties = {each.code: each for each in reversed(self.ties) if _is_distinct(each)}
        if ties:
            others = [describe(ties[code]) for code in KINDS if code in ties]
            lines.append(f"The difference is noise between that and: {'; '.join(others)}.")
        else:
            lines.append("Its lead over every other choice is more than noise.")
        if best.increments and (fixed := self.best_of(*WITHOUT_FEEDBACK)):
            lines.append(f"Without a way to ask for increments, take {_with_share(fixed)}.")
        lost = {(each.code, each.parity_bytes): each.lost for each in self.choices}
        for code in "reed_solomon", "reed_solomon_bursts", "bch":
            ahead = [p for c, p in lost if c == code and lost[c, p] < lost.get(("codec", p), 0)]
            if ahead:
                title = KINDS[code].title
                lines.append(
                    f"{title} loses fewer than the codec at {_listed(ahead)} parity bytes."
                )
        if len(self.logs) > 1:
            lines += self._exceptions()
        return lines

    def _exceptions(self) -> list[str]:
        """The log on which the best choice does worst, and those on which it is not the best."""
        there = {name: same_choice(log, self.best) for name, log in self.logs.items()}
        worst = min(there, key=lambda name: there[name].delivered)
        lines = [f"The best choice does worst on {worst}: {_share(there[worst])}."]
        for name, log in self.logs.items():
            if log.best._beats(there[name]):
                lines.append(f"On {name} alone, take {_with_share(log.best)}.")
        return lines


def same_choice(ranking: Ranking, choice: Choice) -> Choice:
    key = choice.code, choice.redundancy
    return next(each for each in ranking.choices if (each.code, each.redundancy) == key)


def describe(choice: Choice) -> str:
    title = KINDS[choice.code].title
    if choice.code == "uncoded":
        return title
    return f"{title} {'from' if choice.increments else 'at'} {choice.parity_bytes} parity bytes"


def _is_distinct(choice: Choice) -> bool:
    """Without room for increments, a code that would send them is the plain one again."""
    return bool(choice.increments) or not KINDS[choice.code].feedback


def _with_share(choice: Choice) -> str:
    return f"{describe(choice)}: {_share(choice)}"


def _share(choice: Choice) -> str:
    low, high = choice.interval
    return f"{choice.delivered:.1%} of all sent ({low:.1%} to {high:.1%})"


def _listed(numbers: Sequence[int]) -> str:
    *others, last = map(str, numbers)
    return f"{', '.join(others)} and {last}" if others else last


def usage(found: Evaluation, choice: Choice) -> tuple[str, str]:
    """The Python and the C for a choice."""
    size = found._link.size(found.packet_bytes, choice.parity_bytes)
    if choice.code == "trellis":
        python = 'import hmpolar as hp\ncode = hp.load_code("link.code")  # from hmpolar design'
        return python, "// hmpolar export link.code -o firmware"
    if choice.code == "bch":
        return _bch_usage(size, choice.parity_bytes, found.check_bits)
    if choice.code.startswith("reed_solomon"):
        return _reed_solomon_usage(size, choice, found.check_bits)
    if choice.code == "uncoded" and found.check_bits != 16:
        crc = f"Any CRC of {found.check_bits} bits."
        return f"# {crc}", f"// {crc}"
    return _codec_usage(found, choice)


def _codec_usage(found: Evaluation, choice: Choice) -> tuple[str, str]:
    paths = min(found.list_size, CODEC_PATHS)
    arguments = [f"parity_bytes={choice.parity_bytes}"]
    c = ["#include <hmpolar/packet.h>"]
    c += [f"hmpolar_codec codec = HMPOLAR_CODEC({choice.parity_bytes});", f"codec.paths = {paths};"]
    if paths != 32:
        arguments.append(f"list_size={paths}")
    if found.check_bits != 16:
        arguments.append(f"check_bits={found.check_bits}")
        c.append(f"codec.check_bits = {found.check_bits};")
    if choice.code == "hmm":
        arguments.append('model=hp.load_model("link.model")')
        c.insert(1, '#include "link_model.h"  // hmpolar export link.model > link_model.h')
        c.append("codec.model = link_model;")
    python = ["import hmpolar as hp", f"codec = hp.PacketCodec({', '.join(arguments)})"]
    if choice.code == "uncoded":
        python[-1] += "  # only checks, as any CRC-16 would"
    if steps := choice.increments:
        starts = (0, *steps)
        parts = [f"more[{start}:{end}]" for start, end in zip(starts, steps, strict=False)]
        guards = [guard_bytes(end - start) for start, end in zip(starts, steps, strict=False)]
        python += [
            f"more = codec.increment(packet, {steps[-1]})  # the sender, after a loss",
            f"# Send {', then '.join(parts)}, in packets with {_listed(guards)} parity bytes.",
            "result = codec.decode(damaged, increment=arrived)  # the receiver, after each",
        ]
        c.append("// After a loss: hmpolar_codec_increment, and hmpolar_codec_decode_with.")
    return "\n".join(python), "\n".join(c)


def _reed_solomon_usage(size: int, choice: Choice, check_bits: int) -> tuple[str, str]:
    parity, count = choice.parity_bytes, -(-size // 255)
    if count > 1:
        roots = (parity - -(-check_bits // 8)) // count
        notes = [
            f"Add a CRC of {check_bits} bits, and deal the bytes to {count} codewords in turn."
        ]
    else:
        roots, radius = parity, max(reed_solomon_radius(size, parity, check_bits), 0)
        notes = [f"Accept up to {counted(radius, 'corrected byte')}."]
    if choice.increments:
        roots += choice.increments[-1] // count
        notes.append(f"Send {parity} parity bytes first; the rest are erased until they are sent.")
    if choice.code != "reed_solomon":
        notes.append("If that fails, try each run of bytes as erased, and accept fewer beside it.")
    padding = 255 - roots - -(-(size - parity) // count)
    return _with_notes(
        f"import galois\ncode = galois.ReedSolomon(255, {255 - roots})",
        f"#include <fec.h>\nvoid* code = init_rs_char(8, 0x11d, 1, 1, {roots}, {padding});",
        notes,
    )


def _bch_usage(size: int, parity: int, check_bits: int) -> tuple[str, str]:
    field_bits, radius = bch_field_bits(size), bch_radius(size, parity, check_bits)
    return _with_notes(
        f"import galois\ncode = galois.BCH({2**field_bits - 1}, d={2 * radius + 1})",
        f"// Any binary BCH code over GF(2^{field_bits}) that corrects {counted(radius, 'bit')}.",
        [f"Shorten or extend it to {8 * size:,} bits, with a CRC in the parity that is left over."],
    )


def _with_notes(python: str, c: str, notes: list[str]) -> tuple[str, str]:
    return "\n# ".join([python, *notes]), "\n// ".join([c, *notes])
