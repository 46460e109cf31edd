"""Users' logs as packets of bytes, and which of them are learnt from and which are replayed."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._codes.trellis import MAX_LENGTH
from ..._design.design import MIN_LENGTH
from ..._support.atomic import PathLike
from ..._support.validation import Symbols, symbol_array
from ..._traces import read_symbols

Source: TypeAlias = PathLike | ArrayLike | Sequence[ArrayLike]
Sources: TypeAlias = Source | Sequence[Source] | Mapping[str, Source]

# Each fold costs a fit.
_MOST_FOLDS = 4
_MOST_FITTED_BYTES = 1 << 19
_RUN = 32  # a sample keeps so many packets together, since increments travel in the next ones


@dataclass(frozen=True)
class Log:
    """The errors in each packet, packed in their order on the air."""

    name: str
    packets: list[bytes]

    @property
    def damaged(self) -> list[bytes]:
        return [each for each in self.packets if any(each)]

    def errors(self, index: int, size: int) -> bytes:
        """Those of a packet of this size in that one's place. A longer one runs into the next."""
        found = self.packets[index % len(self.packets)]
        while len(found) < size:
            index += 1
            found += self.packets[index % len(self.packets)]
        return found[:size]

    def sample(self, share: float) -> "Log":
        """About that share of the packets, in runs that are spread over the log."""
        count = max(round(share * len(self.packets)), min(len(self.packets), _RUN))
        runs = -(-count // _RUN)
        edges = [len(self.packets) * run // runs for run in range(runs)]
        width = count // runs
        if count == len(self.packets):
            return self
        return replace(self, packets=[p for at in edges for p in self.packets[at : at + width]])


class Fold(NamedTuple):
    """Logs to replay, and other packets to learn from."""

    past: Log
    future: list[Log]


def read_logs(sources: Sources) -> tuple[list[Log], list[str]]:
    """The logs, and a warning for whatever had to be left out."""
    if isinstance(sources, Mapping):
        named = [(str(name), each) for name, each in sources.items()]
    else:
        several: Iterable[Any] = sources if _are_several(sources) else [sources]  # type: ignore[assignment]
        named = [
            (os.fspath(each) if _is_path(each) else f"log {number}", each)
            for number, each in enumerate(several, 1)
        ]
    if not named:
        raise ValueError("evaluate needs a log, got none")
    logs: list[Log] = []
    warnings: list[str] = []
    for name, source in named:
        log = _packed(name, _rows(name, source), warnings)
        for other in logs:
            if other.packets == log.packets and log.damaged:
                raise ValueError(
                    f"{other.name} and {name} hold the same packets, so a model would be tried on "
                    "what it was fitted to; give each log once"
                )
        logs.append(log)
    if (usual := 8 * usual_size(logs)) < MIN_LENGTH:
        raise _bad_length(usual)
    return logs, warnings


def usual_size(logs: Sequence[Log]) -> int:
    """The length of the packet that the median byte travels in, so that short ones count little."""
    sizes = np.sort([len(each) for log in logs for each in log.packets])
    return int(sizes[np.searchsorted(sizes.cumsum(), sizes.sum() / 2)])


def folds(logs: Sequence[Log]) -> list[Fold]:
    """Each log is replayed once, and never learnt from in the same fold. A single one is halved."""
    if len(logs) == 1:
        (log,) = logs
        half = len(log.packets) // 2
        if not half:
            raise ValueError(f"{log.name} is too short: evaluate needs many packets, got 1")
        past, future = log.packets[:half], log.packets[half:]
        return [Fold(_to_learn([Log(log.name, past)]), [Log(log.name, future)])]
    count = min(len(logs), _MOST_FOLDS)
    return [
        Fold(
            _to_learn([log for number, log in enumerate(logs) if number % count != fold]),
            list(logs[fold::count]),
        )
        for fold in range(count)
    ]


def bits(errors: bytes) -> Symbols:
    return np.unpackbits(np.frombuffer(errors, np.uint8))


def _to_learn(logs: Sequence[Log]) -> Log:
    joined = Log("", [each for log in logs for each in log.packets])
    return joined.sample(min(1, _MOST_FITTED_BYTES / sum(map(len, joined.packets))))


def _is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _are_several(sources: object) -> bool:
    """A list of packets is one log. A list of paths, or of lists of packets, is several."""
    if not isinstance(sources, list | tuple):
        return False
    first = sources[0] if sources else ""
    if isinstance(first, list | tuple):
        return bool(first) and np.ndim(first[0]) > 0
    return _is_path(first) or np.ndim(first) > 1


def _rows(name: str, source: Any) -> Any:
    rows = read_symbols(source, packets=True) if _is_path(source) else source
    if not isinstance(rows, np.ndarray | list | tuple):
        raise TypeError(f"{name} must be a path or packets of bits, got {type(rows).__name__}")
    if np.ndim(rows) != 2 if isinstance(rows, np.ndarray) else any(np.ndim(r) != 1 for r in rows):
        raise ValueError(
            f"{name} must be [packets, bits], or a list of packets that each hold a 0 or 1 for "
            "every bit; cut a stream into packets first"
        )
    return rows


def _packed(name: str, rows: Any, warnings: list[str]) -> Log:
    if (longest := max(map(len, rows), default=0)) > MAX_LENGTH:
        raise _bad_length(longest)
    known = [row for row in rows if len(row) >= 8 and not np.ma.is_masked(row)]
    if not known:
        raise ValueError(f"{name} has no packet of a byte or more in which every bit is known")
    if left_out := len(rows) - len(known):
        warnings.append(f"Left out {left_out:,} packets of {name}, with unknown bits or under 8.")
    if ragged := sum(len(row) % 8 > 0 for row in known):
        warnings.append(f"Cut {ragged:,} packets of {name} to whole bytes.")
    joined = np.concatenate([np.asarray(row)[: len(row) // 8 * 8] for row in known])
    if joined.dtype.kind in "iu" and (largest := joined.max()) > 1:
        raise ValueError(f"--packets is for errors in bits, but {name} has the symbol {largest}")
    data = np.packbits(symbol_array(name, joined, 2)).tobytes()
    ends = np.cumsum([len(row) // 8 for row in known]).tolist()
    return Log(name, [data[start:end] for start, end in zip([0, *ends], ends, strict=False)])


def _bad_length(length: int) -> ValueError:
    return ValueError(
        f"packets must have {MIN_LENGTH} to {MAX_LENGTH:,} bits, got {length:,}; "
        "--packet-length cuts the trace into others"
    )
