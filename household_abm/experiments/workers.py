"""The runner's pools: local worker processes, or a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

import cloudpickle
import loky

import household_abm
from household_abm.errors import InputError, excerpt
from household_abm.numerics.progress import Task

if TYPE_CHECKING:
    from household_abm.experiments.runner import Job, Run

Numbered = tuple[int, "Run"]
_BATCH_SECONDS = 0.5
_BATCH_RUNS = 200
_CUT_OFF = (OSError, CancelledError)


class WorkerDied(RuntimeError):
    """A run ended the process that was making it."""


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


def start(size: int, scheduler: Any) -> Any:
    """Return a pool of local processes, or that of a Dask address, cluster or client."""
    return _Local(size) if scheduler is None else _Cluster(scheduler)


def share(pool: Any, job: "Job", runs: Iterator[Numbered], modules: set[str]) -> Iterator[list]:
    """Yield batches of numbered results from a pool, and an empty list each idle second."""
    try:
        yield from _share(pool, job, runs, modules)
    except Exception as error:
        if isinstance(error, InputError) or not (loss := pool.loss(error)):
            raise
        raise InputError(loss) from None


def _share(pool: Any, job: "Job", runs: Iterator[Numbered], modules: Any) -> Iterator[list]:
    def submit(batch: list[Numbered]) -> Future:
        return pool.submit(_work, household_abm.__version__, _packed(job, batch, modules))

    def alone(run: Numbered) -> list[tuple[int, Any]]:
        """Run where nothing else does, to learn whether it is this run that kills workers."""
        for _ in range(2):
            try:
                return submit([run]).result()[0]
            except pool.died:
                pool.restart()
                if error := submit([]).exception():
                    raise InputError(f"workers cannot start ({error}); try workers=1") from None
        reason = "the worker died twice in this run; it may lack memory"
        return [(run[0], job.failed(run[1], WorkerDied(reason)))]

    pending: dict[Future, list[Numbered]] = {}
    suspects: list[Numbered] = []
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


def can_send(job: "Job", run: "Run", modules: Iterable[str]) -> bool:
    """Return whether a run can be pickled for a worker."""
    try:
        _packed(job, [(0, run)], modules)
    except InputError:
        return False
    return True


def _packed(job: "Job", runs: list[Numbered], modules: Iterable[str]) -> bytes:
    names = set(modules) - cloudpickle.list_registry_pickle_by_value()
    sent = [sys.modules[name] for name in names if name in sys.modules]
    for module in sent:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps((job, runs))
    except Exception as error:
        raise InputError(f"cannot send the model to workers ({error}); use workers=1") from None
    finally:
        for module in sent:
            cloudpickle.unregister_pickle_by_value(module)


def _work(version: str, packed: bytes) -> tuple[list[tuple[int, Any]], float]:
    if version != household_abm.__version__:
        raise InputError(f"a worker has household-abm {household_abm.__version__}, not {version}")
    try:
        job, runs = cloudpickle.loads(packed)
    except ImportError as error:
        raise InputError(f"a worker cannot load the model ({error}); install that there") from None
    started = time.monotonic()
    with Task(None):
        return [(number, job(run)) for number, run in runs], time.monotonic() - started
