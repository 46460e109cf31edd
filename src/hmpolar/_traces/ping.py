"""The output of ping in any language, on Linux, macOS, BusyBox and Windows: 1 for each loss.

Translations keep the order of a line's numbers and signs, so the patterns rest on those.
"""

import re
from array import array
from dataclasses import dataclass, field

import numpy as np

from .cells import STAMP, LineError
from .collector import Collector
from .options import Options, counted, quoted
from .source import Source
from .text import open_lines

_ADDRESS = r"(?:\d\.\d+\.\d+\.\d+|::[\da-f]*+|(?::[\da-f]{1,4}){7})"
_HEADER = re.compile(r"PING6\(\d|PING [^\s(]+(?::| ?\(.{0,400}) \d+(\(\d+\))? \S")
# Linux counts from 1 and the others from 0. Only their wording tells them apart.
_FROM_ZERO = re.compile(r"PING6\(|PING [^\s(]+( \(\S+\))?( from \S+)?: \d+ data bytes")
_SUMMARY = re.compile(r"(?<![\d.])(\d{1,12})[^\d,=]{0,40}[,，、]\D{1,40}(\d{1,12})\b(.{0,40})")
_NUMBER = re.compile(r"(?:icmp_[sr]eq[= ]|: seq=|[^\W\d]=(?=\d+ (?i:ttl)=))(\d{1,12})")
_REPLY = re.compile(r"(?i)( (ttl|hlim|time)[=<]|([=<]|: )[\d.,]* ?(ms?\b|мс|¬б|ìñ))(?!.*BAD CHECK)")
# Windows prints a line for each request, without a number.
_WINDOWS_HEADER = re.compile(
    rf"Pinging .*bytes of data|({_ADDRESS}\]? .*(?<![\d.])\d+|^\d+ \D+\d*{_ADDRESS})\D+: *$"
)
_WINDOWS_ANSWER = re.compile(rf"Reply from |{_ADDRESS}[^\d=]{{0,20}}: ")
_WINDOWS_SUMMARY = re.compile(r"= (\d{1,12})[^\w\s]{1,2}[^=]{1,40}= (\d{1,12})\D[^=]{1,40}= \d")
_WINDOWS_FAILURE = re.compile(r"timed out|General failure|transmit failed|unreachable\.|^Timeout$")
_SENTENCE = re.compile(r"[^=>%]{4,200}(\.|[^\0-\x7f].?)")
_LATEST = 1000  # a reply comes at most this many requests late


@dataclass
class _Run:
    """One run of ping. Sequence numbers are counted on past their wrap."""

    first: int | None = None  # known only from a header or a summary
    windows: str = ""  # the first line of a run without numbers
    low: int = 0
    high: int = -1
    failed: int = -1  # the latest error since a reply, which may have kept 8 bits of its number
    wrap: int = 1 << 16
    answers: int = 0  # Windows counts some errors as received
    unknown: str = ""  # the latest line among those without numbers that may be a request
    guess: str = ""  # what was made of such a line, which no summary has borne out
    replies: "array[int]" = field(default_factory=lambda: array("q"))

    def step(self, number: int) -> int:
        if self.first is not None and number < 32 and 224 <= self.high < 256:
            self.wrap = 256 if number in self.replies[:32] or not number else self.wrap
        late = min(_LATEST, self.wrap // 8)
        return (number - self.high + late) % self.wrap - late

    def add(self, number: int, *, reply: bool) -> None:
        latest = max(self.high, self.failed)
        if self.high < 0:
            self.low = self.high = number
        elif not reply and number < 256 and not -32 <= number - latest < 256:
            self.failed = max(latest, latest + (number - latest + 32) % 256 - 32)
            return
        index = self.high + self.step(number) if reply or number > 255 else number
        if reply and not self.replies and self.first is None and self.high < 256:
            self.low += max(index - latest - 1, 0) // 256 * 256
        self.low, self.high = min(self.low, index), max(self.high, index)
        if reply:
            self.replies.append(index)
            self.failed = -1

    def is_over_at(self, number: int, *, reply: bool) -> bool:
        """Whether the number belongs to a new run, whose header the file lacks."""
        goes_on = number > 1 or (number - max(self.high, self.failed) + 32) % 256 < 64
        if self.high < 0 or (goes_on and not reply):
            return False
        if (step := self.step(number)) > 0:
            far = step > 1 << 15 or (self.first is None and step > _LATEST > number)
            return far and bool(self.replies)
        answered = reply and step < 0 and self.high + step in self.replies[-_LATEST:]
        if self.first is not None:
            return answered and step < -8
        return answered or (number <= 1 and -self.high <= step < -8)

    def finish(self, trace: Collector, sent: int = 0) -> tuple[int, int]:
        """Add the losses to the trace; returns the numbers of requests and of replies."""
        first = self.low if self.first is None else self.first
        if self.high >= 0:
            first = min(first, self.low)
            sent = max(sent or self.failed + 1 - first, self.high + 1 - first)
        trace.expect(sent)
        losses = np.ones(sent, np.uint8)
        losses[np.array(self.replies) - first] = 0
        trace.add(losses)
        if sent:
            trace.end_packets()
        if self.guess:
            trace.warn(f"{self.guess}; no summary bears that out")
        return sent, sent - int(np.count_nonzero(losses))


def is_ping(lines: list[str]) -> bool:
    """Whether any of the first lines is ping's."""
    return any(
        _HEADER.search(line)
        or _NUMBER.search(line)
        or (_WINDOWS_ANSWER.search(line) and _REPLY.search(line))
        or (_WINDOWS_HEADER.search(line) and "ping" in line.lower())
        for line in (line[:500] for line in lines[:200])
    )


def read_ping(source: Source, options: Options, trace: Collector) -> str:
    """The runs, end to end. Each is checked against its summary, if it has one."""
    trace.losses, run, unheaded = True, _Run(), []
    with open_lines(source, trace) as lines:
        for line in lines:
            line = line[:500].strip()
            if found := _NUMBER.search(line):
                number, reply = int(found[1]), bool(_REPLY.search(line, found.end()))
                if "(DUP" in line:
                    trace.skipped["duplicate"] += 1
                    continue
                if run.is_over_at(number, reply=reply):
                    run.finish(trace)
                    run = _Run()
                    unheaded.append(lines.number)
                run.add(number, reply=reply)
            elif _HEADER.search(line) or _WINDOWS_HEADER.search(line := STAMP.sub("", line)):
                run.finish(trace)
                windows = "" if _HEADER.search(line) else line
                run = _Run(0 if windows or _FROM_ZERO.search(line) else 1, windows)
            elif summary := _WINDOWS_SUMMARY.search(line):
                _check_windows(run, int(summary[1]), int(summary[2]), trace)
            elif (summary := _SUMMARY.search(line)) and re.search("%|transmitted", line):
                if run.first is None or "received" in summary[3]:
                    run.first = int("packets received" not in summary[3])
                counts = int(summary[1]), int(summary[2])
                if (shown := run.finish(trace, counts[0])) != counts:
                    raise _disagreement(*counts, *shown)
                run = _Run()
            elif line and not _add_windows(run, line):
                trace.skipped["other line"] += not re.search("^---|[/=].*=|=.*/|[%:],?$", line)
    run.finish(trace)
    runs = len(trace.packet_ends())
    if len(unheaded) > max(8, len(trace) / 4):
        raise ValueError("mixes the replies of several pings; give each a file of its own")
    if unheaded:
        trace.warn(f"the count restarts at line {unheaded[0]:,}; no loss shows between two runs")
    return f"{counted(runs, 'run')} of ping"


def _add_windows(run: _Run, line: str) -> bool:
    """Add the request that a line without a number stands for, if there is one."""
    answer = bool(_WINDOWS_ANSWER.search(line))
    if run.high >= 0 and not run.windows:
        return False
    if not (answer or _WINDOWS_FAILURE.search(line)):
        english = re.search("Pinging|Reply from|timed out", run.windows)
        if english or not (run.windows and _SENTENCE.fullmatch(line)):
            run.unknown = line if run.windows and re.search(r"[^\W\d]{3}", line) else run.unknown
            return False
        run.guess = f"{quoted(line)} was taken for a loss"
    elif run.unknown:
        run.guess = f"{quoted(run.unknown)} was skipped, and not taken for a loss"
    run.windows, run.answers, run.high = run.windows or line, run.answers + answer, run.high + 1
    if answer and _REPLY.search(line):
        run.replies.append(run.high)
    return True


def _check_windows(run: _Run, sent: int, received: int, trace: Collector) -> None:
    """The run stays open, since Ctrl+Break prints a summary and goes on."""
    if not (0 <= sent - run.high - 1 <= 1 and len(run.replies) <= received <= run.answers):
        raise _disagreement(sent, received, run.high + 1, len(run.replies))
    if sent > run.high + 1:
        trace.warn("a request that the summary counts has no line, as after Ctrl+C; it is left out")
    run.unknown = run.guess = ""


def _disagreement(sent: int, received: int, requests: int, replies: int) -> LineError:
    return LineError(
        f"counts {received:,} replies to {sent:,} requests, but its run shows {replies:,} to "
        f"{requests:,}; ping must print every reply. To read the rest as it is, put # before it"
    )
