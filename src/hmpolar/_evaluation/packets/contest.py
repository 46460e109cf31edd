"""`evaluate`: split the logs, fit models, line up the rivals, and replay each."""

from collections.abc import Sequence
from functools import cache
from threading import Event
from typing import NamedTuple

import numpy as np

from ..._codes import trellis as trellis_layout
from ..._codes.spec import MAX_CHECK_BITS
from ..._design.request import Progress
from ..._models import HMM
from ..._models.fitting import Search, fit_symbols
from ..._support.parallel import for_each, thread_count
from ..._support.validation import whole_number
from ..._traces.options import counted
from ..enough import too_few_errors
from .link import Link, Traffic, replay
from .logs import Fold, Log, Sources, bits, folds, read_logs, usual_size
from .rivals import (
    CODEC_PATHS,
    KINDS,
    Decoders,
    Rival,
    fitted_rivals,
    obstacle,
    ready_rivals,
    trellis_rival,
)
from .scores import Choice, score
from .verdict import Evaluation, Ranking

_REDUNDANCIES = 1 / 16, 1 / 8, 1 / 4, 1 / 2
# Further rows, for packets that are long enough to tell them from those.
_FINER, _FINEST_BYTES = (*(2.0**-power for power in range(5, 11)), 3 / 16, 3 / 8), 4
# Decoding time grows with the states, and more than these seldom save a packet.
_MOST_STATES = 4
# A damaged packet costs about as much as this many further bytes would, and a sound one this many.
# The most work takes about a CPU minute where every packet is badly damaged.
_DAMAGED_WORK, _SOUND_WORK, _MOST_WORK = 100, 2, 400_000
# A count of n is off by about 1 / sqrt(n): a tenth, and nearly a fifth.
_FEWEST_PACKETS, _FEWEST_DAMAGED = 100, 30


class _Entry(NamedTuple):
    code: str
    redundancy: float
    parity: int


def evaluate(
    logs: Sources,
    *,
    payload_bytes: int | None = None,
    overhead_bytes: int = 0,
    parity_bytes: int | Sequence[int] | None = None,
    check_bits: int = 16,
    list_size: int = 32,
    states: int | None = None,
    trellis: bool = False,
    all_packets: bool = False,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """Find the code and the parity with which a link delivers most payload.

    No code, Reed-Solomon, BCH and the packet codec are replayed through the logs, with fixed parity
    and with increments. A model is fitted on other logs than the one that it is tried on; a single
    log is halved, and only its second half is replayed.

    Parameters
    ----------
    logs
        One log, a list of logs, or a mapping from their names. A log is a file with a packet on
        each line, an array ``[packets, bits]``, or a list of packets of any lengths; 1 is a flipped
        bit. It should hold the sound packets too.
    payload_bytes
        The payload, to which parity is added. By default packets stay as long as in the log.
    overhead_bytes
        What each transmission costs besides, such as a preamble, a header and the turnaround.
    parity_bytes
        The amounts to try. By default they reach up to half the packet.
    check_bits
        Every code accepts a wrong packet at most once in ``2 ** check_bits``.
    list_size, states
        Those of our decoders and of the fitted model, which by default has up to four.
    trellis
        Whether to design trellis codes too, which takes seconds for each row.
    all_packets
        Replay every packet. By default, logs with thousands of damaged ones are sampled.
    seed, threads, progress
        The result does not depend on ``threads``. ``progress(done, total)`` is called on the way.

    Returns
    -------
    Evaluation
        Every choice's losses and goodput, on all logs and on each, and the verdict.

    Raises
    ------
    ValueError
        If a log is not packets of bits, is given twice, or is short and nearly free of errors.

    Examples
    --------
    >>> import hmpolar as hp
    >>> errors = hp.gilbert_elliott(0.002, 0.1, 0, 0.5).sample(400 * 256).reshape(400, 256)
    >>> found = evaluate(errors, parity_bytes=8, states=2)
    >>> found.best_of("codec").lost < found.best_of("reed_solomon").lost < found.damaged
    True
    """
    if payload_bytes is not None:
        payload_bytes = whole_number("payload_bytes", payload_bytes, 1, 4096)
    link = Link(payload_bytes, whole_number("overhead_bytes", overhead_bytes, 0, 1 << 20))
    decoders = Decoders(
        check_bits=whole_number("check_bits", check_bits, 1, MAX_CHECK_BITS),
        list_size=whole_number("list_size", list_size, 1, trellis_layout.MAX_LIST_SIZE),
        seed=seed,
        threads=thread_count(threads),
    )
    search = Search(states=states, max_states=_MOST_STATES, seed=seed, threads=threads)
    whole, warnings = read_logs(logs)
    usual, parts = usual_size(whole), folds(whole)
    _check_logs(whole, parts, link)
    rows, skipped = _rows(link, usual, parity_bytes, decoders.check_bits)
    if not all_packets:
        parts = _sampled(parts, link, warnings)
    models = [fit_symbols(list(map(bits, part.past.packets)), 2, search)[0] for part in parts]

    most_states, entries = max(model.states for model in models), []
    logged = {len(each) for part in parts for log in part.future for each in log.packets}
    for code in (code for code in KINDS if trellis or code != "trellis"):
        for redundancy, parity in rows.items():
            if KINDS[code].feedback or (code == "uncoded") == (redundancy == 0):
                sizes = len({link.size(each, parity) for each in logged})
                reason = obstacle(code, parity, check_bits, most_states, sizes)
                skipped += [reason] if reason and reason not in skipped else []
                entries += [] if reason else [_Entry(code, redundancy, parity)]

    contest = _Contest(link, decoders, usual, entries)
    contest.run(parts, models, progress or (lambda done, total: None))
    order = {log.name: number for number, log in enumerate(whole)}
    tried = sorted((log for part in parts for log in part.future), key=lambda log: order[log.name])
    overall = contest.ranking(tried)
    return Evaluation(
        **vars(overall),
        logs={log.name: contest.ranking([log]) for log in tried},
        warnings=(*warnings, *_warnings(tried, overall, link, decoders, usual)),
        skipped=tuple(skipped),
        packet_bytes=usual,
        states=most_states,
        check_bits=decoders.check_bits,
        list_size=decoders.list_size,
        _link=link,
    )


class _Contest:
    """Every entry's traffic on every log."""

    def __init__(self, link: Link, decoders: Decoders, usual: int, entries: list[_Entry]) -> None:
        self.link, self.decoders, self.usual, self.entries = link, decoders, usual, entries
        self.ready = ready_rivals(decoders)
        self.traffic: dict[tuple[str, _Entry], Traffic] = {}

    def run(self, parts: list[Fold], models: list[HMM], progress: Progress) -> None:
        fitted = [fitted_rivals(self.decoders, model) for model in models]
        # Increments come after the fixed codes, whose decodings they then find ready.
        tasks = [(entry, fold) for entry in self.entries for fold in range(len(parts))]
        done, stopped = [], Event()

        def compete(task: tuple[_Entry, int]) -> None:
            entry, fold = task
            if entry.code == "trellis":
                size = self.link.size(len(parts[fold].future[0].packets[0]), entry.parity)
                past = parts[fold].past
                rival = trellis_rival(self.decoders, models[fold], past, size, entry.parity)
            else:
                rival = (self.ready | fitted[fold])[entry.code]
            for log in parts[fold].future:
                self.traffic[log.name, entry] = self._replay(log, entry, rival, stopped)
            done.append(task)
            progress(len(done), len(tasks))

        try:
            for_each(compete, tasks, self.decoders.threads)
        finally:
            stopped.set()

    def ranking(self, logs: Sequence[Log]) -> Ranking:
        damaged = sum(len(log.damaged) for log in logs)
        lengths = np.array([len(each) for log in logs for each in log.packets])
        choices = tuple(self._choice(logs, lengths, entry) for entry in self.entries)
        return Ranking(packets=len(lengths), damaged=damaged, choices=choices)

    def _replay(self, log: Log, entry: _Entry, rival: Rival, stopped: Event) -> Traffic:
        def saves(errors: bytes, parity: int, more: int) -> bool:
            # After Ctrl-C, the other threads skip what is left.
            return stopped.is_set() or rival.saves(errors, parity, more)

        steps = cache(lambda size: self.link.increments(size, entry.parity, rival.room(size)))
        return replay(log, self.link, entry.parity, saves, steps)

    def _choice(self, logs: Sequence[Log], lengths: np.ndarray, entry: _Entry) -> Choice:
        code, redundancy, parity = entry
        payload = float(np.mean(self.link.payload_bytes or np.maximum(lengths - parity, 1)))
        size = self.link.size(self.usual, parity)
        room = self.ready[code].room(size) if code in self.ready else 0
        return score(
            [self.traffic[log.name, entry] for log in logs],
            payload / (payload + parity + self.link.overhead_bytes),
            code=code,
            redundancy=redundancy,
            parity_bytes=parity,
            increments=self.link.increments(size, parity, room),
        )


def _check_logs(logs: list[Log], parts: list[Fold], link: Link) -> None:
    longest = max(len(each) for log in logs for each in log.packets)
    if (link.payload_bytes or 0) > longest:
        raise ValueError(
            f"a payload of {link.payload_bytes:,} bytes cannot be judged on packets of at most "
            f"{longest:,}; if they were sent back to back, --packet-length joins them"
        )
    past, future = parts[0].past, parts[0].future[0]
    if len(logs) == 1 and len(future.packets) < _FEWEST_PACKETS:
        halves = (bits(b"".join(half.packets)) for half in (past, future))
        if reason := too_few_errors(*halves):
            raise ValueError(f"{future.name} is too short, and {reason}")


def _rows(
    link: Link, usual: int, asked: int | Sequence[int] | None, check_bits: int
) -> tuple[dict[float, int], list[str]]:
    """The parity at each redundancy, and why any usual one is missing."""
    check = max(2, -(-check_bits // 8))
    most = (usual if link.payload_bytes is None else trellis_layout.MAX_LENGTH // 8) - 1
    rows = {0.0: check}
    skipped: list[str] = []
    if asked is not None:
        for each in asked if np.ndim(asked) else [asked]:  # type: ignore[union-attr]
            parity = whole_number("parity_bytes", each, check, most)
            rows[parity / link.size(usual, parity)] = parity
        return dict(sorted(rows.items())), skipped
    for redundancy in (*_REDUNDANCIES, *_FINER):
        parity = link.parity(usual, redundancy)
        if redundancy in _FINER:
            if parity >= max(_FINEST_BYTES, check) and parity not in rows.values():
                rows[redundancy] = parity
        elif parity >= check:
            rows[redundancy] = parity
        else:
            skipped.append(
                f"A redundancy of {redundancy:g} is {counted(parity, 'byte')}, "
                f"and the check alone takes {check}."
            )
    if link.payload_bytes:  # a tiny payload may be worth more parity than itself
        larger = [each for each in (2 * check, 4 * check) if each > max(rows.values())]
        rows |= {each / link.size(usual, each): each for each in larger}
    if len(rows) == 1:
        raise ValueError(
            f"{check_bits} check bits leave no room in {8 * link.size(usual, 0):,} symbols; "
            "give fewer --check-bits"
        )
    return dict(sorted(rows.items())), skipped


def _sampled(parts: list[Fold], link: Link, warnings: list[str]) -> list[Fold]:
    """The same share of every log, if all of them would take over a minute."""
    logs = [log for part in parts for log in part.future]
    count = sum(len(log.packets) for log in logs)
    work = sum(_DAMAGED_WORK + link.size(len(each), 0) for log in logs for each in log.damaged)
    share = _MOST_WORK / (work + _SOUND_WORK * count)
    if share >= 1:
        return parts
    parts = [part._replace(future=[log.sample(share) for log in part.future]) for part in parts]
    kept = sum(len(log.packets) for part in parts for log in part.future)
    if kept < count:
        warnings.append(
            f"To save time, only {kept:,} of {count:,} packets were replayed, in runs from all "
            "over the log; --all-packets replays them all."
        )
    return parts


def _warnings(
    logs: list[Log], overall: Ranking, link: Link, decoders: Decoders, usual: int
) -> list[str]:
    found, best = [], overall.best
    if overall.packets < _FEWEST_PACKETS or overall.damaged < _FEWEST_DAMAGED:
        found.append(
            f"The log is too short to rank the codes: {counted(overall.packets, 'packet')} were "
            f"replayed, {overall.damaged:,} of them damaged, and that takes {_FEWEST_PACKETS} "
            f"with {_FEWEST_DAMAGED} damaged."
        )
    if names := [log.name for log in logs if len(log.damaged) == len(log.packets)]:
        where = f" in {', '.join(names)}" * (len(names) < len(logs))
        found.append(
            f"Every packet is damaged{where}. If the log holds only damaged packets, the link "
            "does better, and with less parity."
        )
    unlike = [log.name for log in logs if not usual / 2 <= usual_size([log]) <= 2 * usual]
    if unlike and not link.payload_bytes:
        found.append(
            f"The parities suit packets of {usual:,} bytes, and those in {', '.join(unlike)} are "
            "far from that. Evaluate them apart, or give --payload-bytes."
        )
    sizes = [len(each) for log in logs for each in log.packets]
    if longer := sum(link.size(size, best.parity_bytes) > size for size in sizes):
        found.append(
            f"With {best.parity_bytes} parity bytes, {counted(longer, 'packet')} outgrew the "
            "logged one, and ran on into the next one's errors. Log longer packets to be sure."
        )
    if best.increments and not link.overhead_bytes:
        found.append("No overhead was counted, which flatters increments: give --overhead-bytes.")
    if decoders.list_size > CODEC_PATHS:
        found.append(f"The packet codec ran with {CODEC_PATHS} paths, which is its most.")
    return found
