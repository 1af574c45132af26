"""Where runs happen: in this process, in local workers or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import closing, suppress
from itertools import islice
from typing import Any

import cloudpickle
import loky

import household_abm
from household_abm.errors import InputError, excerpt
from household_abm.experiments.runs import Protocol, Result, Run
from household_abm.numerics.cores import available_cores
from household_abm.numerics.progress import Task

_WORTH_STARTING = 10.0
"""Seconds of work left at which local workers repay their start."""
_BATCH_SECONDS = 0.5
_BATCH_RUNS = 200
_CUT_OFF = (OSError, CancelledError)


class _Local:
    """Worker processes that do not import the user's script."""

    died: Any = BrokenExecutor

    def __init__(self, count: int) -> None:
        self._count = count
        self._executor: Any = None
        self._lifeline = multiprocessing.Pipe(duplex=False)

    def size(self) -> int:
        return self._count

    def submit(self, *task: Any) -> Future:
        if self._executor is None:
            self._executor = loky.ProcessPoolExecutor(
                self._count,
                initializer=_follow,
                initargs=(self._lifeline[0],),
                env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            )
        try:
            return self._executor.submit(*task)
        except BrokenExecutor as error:
            failed: Future = Future()
            failed.set_exception(error)
            return failed

    def restart(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
        self._executor = None

    def loss(self, error: Exception) -> str | None:
        return f"lost the workers: {_reason(error)}" if isinstance(error, _CUT_OFF) else None

    def close(self) -> None:
        self.restart()
        for end in self._lifeline:
            end.close()


def _follow(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed.

    Only the parent holds the other end of the pipe, which every system closes when it dies.
    """

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _reason(error: Exception) -> str:
    # Dask starts its messages with the connection, in angle brackets.
    return " ".join(str(error).rpartition(">: ")[2].split()) or type(error).__name__


class _Cluster:
    """A Dask scheduler, which itself gives a dead worker's runs to another."""

    def __init__(self, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("scheduler needs Dask: pip install 'household-abm[cluster]'") from None
        self.died = distributed.KilledWorker
        self._own = not isinstance(scheduler, distributed.Client)
        try:
            self._client = (
                distributed.Client(scheduler, set_as_default=False) if self._own else scheduler
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"cannot use the scheduler {excerpt(scheduler)}: {_reason(error)}"
            ) from None
        self._address = getattr(self._client.scheduler, "address", "a closed client")
        self._executor = self._client.get_executor(pure=False)
        self._size, self._counted = 1, -float("inf")

    def size(self) -> int:
        if time.monotonic() > self._counted + 2:
            self._size = max(1, sum(self._client.nthreads().values()))
            self._counted = time.monotonic()
        return self._size

    def submit(self, *task: Any) -> Future:
        return self._executor.submit(*task)

    def restart(self) -> None:
        """Leave dead workers to the cluster."""

    def loss(self, error: Exception) -> str | None:
        if self._client.status == "running" and not isinstance(error, _CUT_OFF):
            return None
        reason = (
            _reason(error) if isinstance(error, OSError) else "it stopped or cancelled the runs"
        )
        return (
            f"lost the Dask scheduler at {self._address}: {reason}. "
            "Once it is back, the same call with out makes only the missing runs"
        )

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        if self._own:
            self._client.close()


class Workers:
    """Runs in this process or in a pool, which starts when first needed and lasts until `close`.

    Args:
        count: Local processes. None stays in this one unless that would take long.
        scheduler: A Dask address, cluster or client.
        modules: Users' modules, whose code is sent since a worker may be unable to import it.
    """

    def __init__(self, count: int | None, scheduler: Any, modules: Iterable[str]) -> None:
        self._count, self._scheduler, self._modules = count, scheduler, modules
        self._pool: Any = None
        self._spent, self._done = 0.0, 0

    def run(
        self, protocol: Protocol, runs: Iterator[Run], count: int, later: int = 0
    ) -> Generator[list[Result], None, None]:
        """Yield the results of `count` runs as they end, and an empty list each idle second.

        Args:
            protocol: What the runs share.
            runs: The runs, which are drawn only as workers need them.
            count: Their number.
            later: How many are likely to follow in further calls.
        """
        size = min(self._count or available_cores(), count + later)
        if not self._pool and self._scheduler is None and (self._count is None or size == 1):
            for done, run in enumerate(runs, 1):
                started = time.monotonic()
                yield protocol.run_all([run])
                self._spent, self._done = self._spent + time.monotonic() - started, self._done + 1
                left = self._spent / self._done * (count + later - done)
                if size > 1 and self._spent > 1 and left > _WORTH_STARTING:
                    if _can_send(protocol, run, self._modules):
                        break
                    size = self._count = 1
            else:
                return
        if count:
            if not self._pool:
                self._pool = _Local(size) if self._scheduler is None else _Cluster(self._scheduler)
            try:
                yield from _share(self._pool, protocol, runs, self._modules)
            except Exception as error:
                if isinstance(error, InputError) or not (loss := self._pool.loss(error)):
                    raise
                raise InputError(loss) from None

    def close(self) -> None:
        """End the pool."""
        if self._pool:
            self._pool.close()
        self._pool = None


def execute(
    protocol: Protocol,
    runs: Iterator[Run],
    count: int,
    workers: int | None,
    scheduler: Any,
    modules: Iterable[str],
) -> Generator[list[Result], None, None]:
    """Make one lot of runs, as `Workers.run` does."""
    with closing(Workers(workers, scheduler, modules)) as pool:
        yield from pool.run(protocol, runs, count)


def _share(pool: Any, protocol: Protocol, runs: Iterator[Run], modules: Any) -> Iterator[list]:
    def submit(batch: list[Run]) -> Future:
        return pool.submit(_work, household_abm.__version__, _packed(protocol, batch, modules))

    def alone(run: Run) -> list[Result]:
        """Run where nothing else does, to learn whether it is this run that kills workers."""
        for _ in range(2):
            try:
                return submit([run]).result()[0]
            except pool.died:
                pool.restart()
                if error := submit([]).exception():
                    raise InputError(f"workers cannot start ({error}); try workers=1") from None
        reason = "the worker died twice in this run; it may lack memory"
        return [protocol.failed(run, reason, machine_fault=True)]

    pending: dict[Future, list[Run]] = {}
    suspects: list[Run] = []
    length = 1
    while True:
        while not suspects and len(pending) < 2 * pool.size():
            if not (batch := list(islice(runs, length))):
                break
            pending[submit(batch)] = batch
        if not pending:
            if not suspects:
                return
            pool.restart()
            while suspects:
                yield alone(suspects.pop())
            continue
        finished = wait(pending, timeout=1, return_when=FIRST_COMPLETED).done
        if not finished:
            yield []
        for future in finished:
            batch = pending.pop(future)
            try:
                results, seconds = future.result()
            except pool.died:
                suspects += batch
                continue
            fitting = int(_BATCH_SECONDS * len(batch) / max(seconds, 1e-6))
            length = max(1, min(fitting, 2 * len(batch), _BATCH_RUNS))
            yield results


def _can_send(protocol: Protocol, run: Run, modules: Iterable[str]) -> bool:
    try:
        _packed(protocol, [run], modules)
    except InputError:
        return False
    return True


def _packed(protocol: Protocol, runs: list[Run], modules: Iterable[str]) -> bytes:
    names = set(modules) - cloudpickle.list_registry_pickle_by_value()
    sent = [sys.modules[name] for name in names if name in sys.modules]
    for module in sent:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps((protocol, runs))
    except Exception as error:
        raise InputError(f"cannot send the model to workers ({error}); use workers=1") from None
    finally:
        for module in sent:
            cloudpickle.unregister_pickle_by_value(module)


def _work(version: str, packed: bytes) -> tuple[list[Result], float]:
    if version != household_abm.__version__:
        raise InputError(f"a worker has household-abm {household_abm.__version__}, not {version}")
    try:
        protocol, runs = cloudpickle.loads(packed)
    except ImportError as error:
        raise InputError(f"a worker cannot load the model ({error}); install that there") from None
    started = time.monotonic()
    with Task(None):
        return protocol.run_all(runs), time.monotonic() - started
