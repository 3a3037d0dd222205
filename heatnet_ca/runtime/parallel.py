"""Run tasks in this process, in local processes, on a Dask cluster or through any executor."""

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from heatnet_ca.errors import InputError
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.worker import Worker, WorkerDiedError

log = logging.getLogger(__name__)

Task = TypeVar("Task")
Value = TypeVar("Value")

ATTEMPTS = 3
GRACE_S = 0.6  # for running tasks to hand in their best once the clock has expired
POLL_S = 0.05
CONNECT_S = 10


@dataclass(frozen=True)
class Lost:
    """Stands for the value of a task that killed its worker at every attempt, or did not end in time."""

    reason: str


@dataclass(frozen=True)
class _Running:
    """A task that has been handed to a worker."""

    index: int
    task: Any
    attempt: int
    started: float
    worker: Worker | None


def chosen_executor(executor: Executor | None, scheduler: str | None) -> Executor | str | None:
    """Of a call's two ways to name where tasks run, the one that was given."""
    if executor is not None and scheduler is not None:
        raise InputError("both an executor and a scheduler are given: leave one out")
    if not isinstance(executor, Executor | None):
        raise InputError(
            "the executor is no concurrent.futures.Executor: for Dask, give client.get_executor()"
        )
    return executor or scheduler


class Workers:
    """Somewhere to run tasks. Use it in a `with` block, which ends the processes that it started.

    Args:
        count: The number of local processes. With 1, tasks run in this process.
        executor: Used instead: a `concurrent.futures` executor, or the address of a Dask scheduler.
        isolate: Use a process even for a count of 1, so that a crash costs only its own task.
    """

    def __init__(self, count: int = 1, executor: Executor | str | None = None, *, isolate: bool = False):
        self._cleanup = ExitStack()
        self._local_count = self.count = count
        self.in_process = count == 1 and executor is None and not isolate
        self._idle: list[Worker] = []
        self._threads = self._cleanup.enter_context(ThreadPoolExecutor(count))
        if isinstance(executor, str):
            executor, self.count = _connect(executor, self._cleanup)
        elif executor is not None and count == 1:
            self.count = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        self._executor = executor

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def run(
        self,
        function: Callable[[Task, Clock], Value],
        tasks: Iterable[Task],
        clock: Clock,
        *,
        give_up_after_s: float = math.inf,
    ) -> Iterator[tuple[int, Value | Lost]]:
        """Yield (position of the task, `function(task, clock)`) as tasks end.

        A task is drawn from `tasks` only when a worker is free, and none once the clock has expired. The
        function must be importable, and gets a clock that expires with this one. Its exceptions are raised
        here. A task in another process that takes longer than `give_up_after_s` is lost.
        """
        waiting = enumerate(tasks)
        if not self.in_process:
            yield from self._run_elsewhere(function, waiting, clock, give_up_after_s)
            return
        while not clock.expired and (drawn := next(waiting, None)):
            yield drawn[0], function(drawn[1], Clock(clock.remaining_s, interruption=clock.interruption))

    def _run_elsewhere(
        self,
        function: Callable[[Task, Clock], Value],
        waiting: Iterator[tuple[int, Task]],
        clock: Clock,
        give_up_after_s: float,
    ) -> Iterator[tuple[int, Value | Lost]]:
        running: dict[Future[Value], _Running] = {}
        last_call = math.inf

        def start(index: int, task: Task, attempt: int = 1) -> None:
            future, worker = self._submit(function, task, time.time() + clock.remaining_s)
            running[future] = _Running(index, task, attempt, time.monotonic(), worker)

        try:
            while True:
                while len(running) < self.count and not clock.expired and (drawn := next(waiting, None)):
                    start(*drawn)
                if not running:
                    return
                if clock.expired and last_call == math.inf:
                    last_call = time.monotonic() + GRACE_S
                    for worker in filter(None, (job.worker for job in running.values())):
                        worker.interrupt()
                wait(running, POLL_S, FIRST_COMPLETED)
                for future, job in list(running.items()):
                    if future.done():
                        value = self._collect(future, running.pop(future))
                        if isinstance(value, Lost) and job.attempt < ATTEMPTS and not clock.expired:
                            log.warning("A task is run again because %s.", value.reason)
                            start(job.index, job.task, job.attempt + 1)
                        else:
                            yield job.index, value
                    elif time.monotonic() > min(last_call, job.started + give_up_after_s):
                        _abandon(future, running.pop(future))
                        yield job.index, Lost("it ran past its time limit")
        finally:
            for future, job in running.items():
                _abandon(future, job)

    def _submit(
        self, function: Callable[[Task, Clock], Value], task: Task, deadline: float
    ) -> tuple[Future[Value], Worker | None]:
        if self._executor is not None:
            try:
                return self._executor.submit(_call, function, task, deadline), None
            except BrokenExecutor:
                log.warning("The executor is broken; local processes take over.")
                self._executor, self.count = None, self._local_count
        if not self._idle:
            self._idle.append(Worker())
            self._cleanup.callback(self._idle[0].stop)
        worker = self._idle.pop()
        return self._threads.submit(worker.call, _call, function, task, deadline), worker

    def _collect(self, future: Future[Value], job: _Running) -> Value | Lost:
        try:
            value = future.result()
        except (WorkerDiedError, BrokenExecutor, CancelledError) as error:
            return Lost(str(error) or "the executor cancelled it")
        except Exception as error:
            if type(error).__name__ == "KilledWorker":  # Dask's, which is an optional import
                return Lost("it killed several Dask workers")
            raise
        if job.worker:
            self._idle.append(job.worker)
        return value


def _call(
    function: Callable[[Task, Clock], Value],
    task: Task,
    deadline: float,
    interruption: threading.Event | None = None,
) -> Value:
    """The deadline is a time of day, since that alone means the same in a queue or on another machine."""
    return function(task, Clock(deadline - time.time(), interruption=interruption or threading.Event()))


def _abandon(future: Future[Any], job: _Running) -> None:
    future.cancel()
    if job.worker:
        job.worker.stop()


def _connect(address: str, cleanup: ExitStack) -> tuple[Executor, int]:
    """An executor on a Dask cluster, and the number of tasks that the cluster runs at once."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler address needs Dask, an optional extra: pip install distributed"
        ) from None
    try:
        client = cleanup.enter_context(Client(address, timeout=CONNECT_S, set_as_default=False))
        client.wait_for_workers(1, timeout=CONNECT_S)
    except (OSError, ValueError) as error:
        cleanup.close()
        raise InputError(
            f"scheduler {address!r} cannot be used ({error}): "
            "start `dask scheduler` and at least one `dask worker`, and give the scheduler's address"
        ) from None
    return client.get_executor(pure=False), sum(client.nthreads().values())
