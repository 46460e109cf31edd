"""The public `simulate`: checks its arguments, and runs each point."""

import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from .._channels import Codec, Rival
from .._codes import Code
from .._support.atomic import PathLike
from .._support.parallel import thread_count
from .._support.validation import number_between, whole_number
from .experiment import Experiment, Noise
from .journal import Journal
from .ledger import Ledger
from .result import Simulation
from .workers import Workers

DEFAULT_BLOCKS, DEFAULT_ERRORS = 1000, 100
MAX_BLOCKS = 10**15


def simulate(
    code: Code | Codec | Mapping[Any, Code | Codec],
    noise: Noise | Mapping[Any, Noise | None] | None = None,
    *,
    blocks: int | None = None,
    errors: int | None = None,
    seed: int = 0,
    parameter: str = "value",
    confidence: float = 0.95,
    overlap: bool = False,
    resume: PathLike | None = None,
    executor: Executor | None = None,
    threads: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Simulation:
    """Monte Carlo simulation: send random messages through a code and noise, and count errors.

    The counts depend on the seed, but not on the executor, the threads or any interruption.

    Parameters
    ----------
    code, noise
        The noise is the code's own model by default, or another model, or a trace that is like
        ``code.model.sample(n)``. Or it is a function ``channel(sent, random)``, which takes
        ``[blocks, length]`` symbols and a NumPy generator, and returns as many symbols or real
        values, masked where erased.

        In place of a code, a rival codec is any object with a ``message_length``, and with
        ``encode`` and ``decode`` on ``[blocks, symbols]``. ``decode`` gets what the channel gives,
        and returns the messages or a `Result`. Threads share functions and rivals.

        To sweep, give either or both as a dict whose keys are the swept numbers.
    blocks, errors
        Each point stops at this many blocks or block errors, whichever comes first. With neither,
        at 1000 blocks or 100 errors. Stopping at N errors overstates a low block error rate (BLER)
        by a factor of N / (N - 1) on average: 25% at 5 errors, and 1% at 100.
    seed
        Of the messages and the noise. Codes of one length meet the same noise.
    parameter
        The name of what is swept, for tables and plots.
    confidence
        The least chance that an interval holds the true rate.
    overlap
        Let blocks start anywhere in the trace, instead of cutting it up once. The intervals then
        describe this trace only, not the link that it came from.
    resume
        A file that keeps finished work, so that the same call carries on where it was stopped. It
        is refused with a function or a rival, whose changes it could not notice.
    executor
        Any `concurrent.futures.Executor`, or a Dask client; by default, local threads.
    threads
        The number of local threads, or of the executor's workers if it does not tell.
    progress
        Called with the blocks done so far and the number expected in all.

    Returns
    -------
    A `Simulation`, whose fields are numbers for one run and arrays ``[points]`` for a sweep.

    Examples
    --------
    >>> import hmpolar as hp
    >>> code = hp.design(hp.binary_symmetric(0.02), length=1024)
    >>> channels = {rate: hp.binary_symmetric(rate) for rate in (0.001, 0.3)}
    >>> result = hp.simulate(code, channels, blocks=500, errors=20)
    >>> result.blocks, result.block_errors
    (array([500,  20]), array([ 0, 20]))
    """
    if blocks is None and errors is None:
        blocks, errors = DEFAULT_BLOCKS, DEFAULT_ERRORS
    most_blocks, most_errors = (
        MAX_BLOCKS if limit is None else whole_number(name, limit, 1, MAX_BLOCKS)
        for name, limit in (("blocks", blocks), ("errors", errors))
    )
    seed = whole_number("seed", seed, 0)
    confidence = number_between("confidence", confidence, 0.5, 1 - 1e-9)
    if not isinstance(parameter, str):
        raise TypeError(f"parameter must be a name, got {parameter!r}")
    values, pairs = _sweep(code, noise)
    experiments = [Experiment(*pair, overlap=overlap, seed=seed) for pair in pairs]
    if resume is not None and not all(each.resumable for each in experiments):
        raise ValueError(
            "resume cannot tell whether a function or a rival codec is still the same; leave it out"
        )
    ledgers = [
        Ledger(min(most_blocks, each.channel.blocks or MAX_BLOCKS), most_errors)
        for each in experiments
    ]

    def report() -> None:
        if progress is not None:
            done = sum(ledger.blocks for ledger in ledgers)
            progress(done, sum(ledger.expected_blocks for ledger in ledgers))

    with _workers(executor, threads) as workers:
        journal = None if resume is None else Journal(resume)
        for experiment, ledger in zip(experiments, ledgers, strict=True):
            _run(experiment, ledger, workers, journal, report)

    def column(figures: list[int]) -> Any:
        return np.int64(figures[0]) if values is None else np.array(figures, np.int64)

    counts = "blocks", "block_errors", "symbol_errors", "undetected_errors"
    return Simulation(
        length=column([one.length for one, _ in pairs]),
        message_length=column([one.message_length for one, _ in pairs]),
        **{name: column([getattr(ledger, name) for ledger in ledgers]) for name in counts},
        values=None if values is None else np.array(values),
        parameter=parameter,
        confidence=confidence,
        seed=seed,
    )


def _run(
    experiment: Experiment,
    ledger: Ledger,
    workers: Workers,
    journal: Journal | None,
    report: Callable[[], None],
) -> None:
    for piece in journal.pieces(experiment.key) if journal else ():
        ledger.enter(piece)
    report()
    if ledger.closed:
        return
    with closing(workers.pieces(experiment, ledger)) as pieces:
        for piece in pieces:
            if journal:
                journal.record(experiment.key, piece)
            ledger.enter(piece)
            report()


def _sweep(
    code: Any, noise: Any
) -> tuple[list[float] | None, list[tuple[Code | Rival, Noise | None]]]:
    """The swept values, if any, and each point's code and noise."""
    swept = [each for each in (code, noise) if isinstance(each, Mapping)]
    keys = list(swept[0]) if swept else [None]
    if not keys:
        raise ValueError("a sweep needs at least one point, got an empty dict")
    if swept and set(swept[0]) != set(swept[-1]):
        raise ValueError(f"code and noise need the same keys, got {keys} and {list(swept[-1])}")
    codes, noises = (
        [each[key] if isinstance(each, Mapping) else each for key in keys] for each in (code, noise)
    )
    largest = sys.float_info.max
    values = [number_between("a swept key", key, -largest, largest) for key in keys if swept]
    return values or None, list(zip(map(_codec, codes), noises, strict=True))


def _codec(given: Any) -> Code | Rival:
    if isinstance(given, Code):
        return given
    if not all(callable(getattr(given, method, None)) for method in ("encode", "decode")):
        raise TypeError(
            "code must be a Code, an object with encode and decode, or a dict of them, got "
            f"{type(given).__name__}; design makes one from a model"
        )
    return Rival(given)


@contextmanager
def _workers(executor: Any, threads: int | None) -> Iterator[Workers]:
    count = thread_count(threads)
    if executor is None:
        with ThreadPoolExecutor(count) as pool:
            yield Workers(pool, count)
    # A Dask client, or the executor that it gives.
    elif hasattr(client := getattr(executor, "_client", executor), "register_plugin"):
        from .cluster import ClusterWorkers

        yield ClusterWorkers(client)
    elif callable(getattr(executor, "submit", None)):
        yield Workers(executor, threads or getattr(executor, "_max_workers", count))
    else:
        raise TypeError(f"executor must be an Executor or a Dask client, got {executor!r}")
