"""Running an experiment's blocks on an executor, without sending the code with every piece."""

from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from concurrent.futures import ThreadPoolExecutor as Threads
from contextlib import contextmanager

from .._channels import Tally
from .._channels.measure import usual_batch
from .experiment import Experiment
from .ledger import Ledger

_MOST_REMEMBERED = 4

# Finished work, and the seconds that it took.
Piece = tuple[Tally, float]

# What this process, as a worker, has been sent.
remembered: dict[str, Experiment] = {}


def remember(experiment: Experiment) -> None:
    """Keep an experiment in this process, in place of the oldest."""
    remembered[experiment.key] = experiment
    for key in list(remembered)[:-_MOST_REMEMBERED]:
        remembered.pop(key, None)


def run_remembered(key: str, blocks: range, enclosed: Experiment | None) -> Piece | None:
    """Run a piece in a worker's process; None asks for it again with the experiment enclosed."""
    if enclosed is not None and key not in remembered:
        remember(enclosed)
    experiment = remembered.get(key, enclosed)
    return None if experiment is None else experiment.run(blocks)


class Workers:
    """Any executor. It cannot address a worker, so the first pieces enclose the experiment."""

    def __init__(self, executor: Executor, count: int) -> None:
        self._executor, self._count = executor, count
        self._local = isinstance(executor, Threads)

    def count(self) -> int:
        """How many pieces can run at once."""
        return self._count

    @contextmanager
    def briefed(self, experiment: Experiment) -> Iterator[int]:
        """Get ready for an experiment, and yield the number of pieces that must enclose it."""
        yield self._count

    def pieces(self, experiment: Experiment, ledger: Ledger) -> Generator[Tally, None, None]:
        """Yield pieces as they finish, until the caller has entered enough to close the ledger."""
        running: dict[Future[Piece | None], range] = {}
        size, batch = 1, usual_batch(experiment.code.length)
        with self.briefed(experiment) as enclosures:
            try:
                while not ledger.closed:
                    while len(running) < 2 * self.count() and (blocks := ledger.claim(size)):
                        running[self._submit(experiment, blocks, enclosures > 0)] = blocks
                        enclosures -= 1
                    for future in wait(running, 1, FIRST_COMPLETED).done:
                        blocks = running.pop(future)
                        if (piece := _outcome(future)) is None:
                            running[self._submit(experiment, blocks, True)] = blocks
                        else:
                            yield piece[0]
                            size = self._next_size(batch, *piece, ledger)
            finally:
                for future in running:
                    future.cancel()

    def _submit(self, experiment: Experiment, blocks: range, enclose: bool) -> Future[Piece | None]:
        if self._local:
            return self._executor.submit(experiment.run, blocks)
        enclosed = experiment if enclose else None
        return self._executor.submit(run_remembered, experiment.key, blocks, enclosed)

    def _next_size(self, batch: int, last: Tally, took: float, ledger: Ledger) -> int:
        """Long enough to hide the executor's overhead; short enough to share out and to stop."""
        seconds = 0.1 if self._local else 2.0
        in_time = len(last.blocks) * min(8, seconds / max(took, 1e-6))
        fair_share = max(ledger.expected_blocks / (16 * self.count()), batch)
        size = max(1, int(min(in_time, fair_share)))
        return size - size % batch or size


def _outcome(future: Future[Piece | None]) -> Piece | None:
    try:
        return future.result()
    except CancelledError:
        raise ConnectionError("the executor dropped the work: it was shut down or lost") from None
