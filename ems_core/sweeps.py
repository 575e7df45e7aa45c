"""Many independent runs of one function, on this machine's cores or on a Dask cluster."""

import math
import os
import pickle
import signal
import threading
import uuid
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Any, Generic, Self, TypeVar

import typer

from ems_core.errors import EmsError, InputError
from ems_core.terminal import progress_bar, warn

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

SchedulerOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler, not on the local cores.", show_default=False),
]
"""A subcommand's option for a Dask scheduler; pass its value to `Sweep`."""
WorkersOption = Annotated[
    int | None, typer.Option(min=1, help="Local processes. Default: one for each core.", show_default=False)
]
"""A subcommand's option for the number of processes; pass its value to `Sweep`."""

_ATTEMPTS = 3
_CONNECT_WITHIN_S = 10
_MOST_IN_A_BATCH = 12  # bounds a worker's memory; a larger batch would save little more
_PROGRESS_EVERY_S = 0.5


@dataclass(frozen=True)
class TaskFailure:
    """What stands in the results for a task that raised, or that kept killing its worker."""

    message: str
    """What went wrong."""


@dataclass(frozen=True)
class Workspace(Generic[Shared]):
    """What a worker keeps from one task to the next. No two threads share one."""

    shared: Shared
    """This worker's copy of what the sweep was given."""
    cache: dict[Hashable, Any] = field(default_factory=dict)
    """For what is costly to build. A result must not depend on it: any task may find it empty."""
    progress: Callable[[float], None] = field(default=lambda _: None)
    """A long task may call this with the share of itself that is done, to move the progress bar."""


_Function = Callable[[Workspace[Any], Any], Any]
_Progress = Callable[[int, float], None]
"""Is given the number of a task under way, and the share of it that is done."""
_DIED = TaskFailure("its worker died each time that it was tried; it may have run out of memory")


class Sweep(Generic[Shared]):
    """A pool of workers, each of which gets `shared` once. Use it in a `with` block, for any number of rounds.

    Workers read no files, but must be able to import the function. A script that opens a sweep needs the guard
    `if __name__ == "__main__"`. With `workers=1` the tasks run in this process.
    """

    def __init__(self, shared: Shared, *, scheduler: str | None = None, workers: int | None = None) -> None:
        payload, cores = pickle.dumps(shared), workers or _cores()
        self._pool = _Cluster(payload, scheduler) if scheduler else _Cores(payload, cores)

    def map(
        self,
        function: Callable[[Workspace[Shared], Task], Result],
        tasks: Sequence[Task],
        label: str = "Running",
    ) -> list[Result | TaskFailure]:
        """Results in the order of the tasks. The n-th task prefers the worker that had the n-th of the last round."""
        results: dict[int, Result | TaskFailure] = {}
        shares = [0.0] * len(tasks)
        with progress_bar(label, len(tasks)) as advance:

            def progress(index: int, share: float) -> None:
                advance(share - shares[index])
                shares[index] = share

            for index, result in self._pool.run(function, tasks, progress):
                results[index] = result
                progress(index, 1.0)
        return [results[index] for index in range(len(tasks))]

    def map_batches(
        self,
        function: Callable[[Workspace[Shared], Sequence[Task]], Sequence[Result]],
        tasks: Sequence[Task],
        label: str = "Running",
    ) -> list[Result | TaskFailure]:
        """Like `map`, for a function that does several tasks in less time together, and returns a result for each.

        Neighbouring tasks form batches, as few as keep every worker busy. A batch that fails is halved and run again,
        so an error still costs only its own task.
        """
        workers = self._pool.workers()
        count = min(workers * math.ceil(len(tasks) / workers / _MOST_IN_A_BATCH), len(tasks))
        batches = [range(len(tasks) * n // count, len(tasks) * (n + 1) // count) for n in range(count)]
        results: dict[int, Result | TaskFailure] = {}
        while batches:
            outcomes = self.map(function, [[tasks[index] for index in batch] for batch in batches], label)
            done, batches = zip(batches, outcomes, strict=True), []
            for batch, outcome in done:
                if not isinstance(outcome, TaskFailure):
                    results.update(zip(batch, outcome, strict=True))
                elif half := len(batch) // 2:
                    batches += [batch[:half], batch[half:]]
                else:
                    results[batch[0]] = outcome
        return [results[index] for index in range(len(tasks))]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _attempt(function: _Function, workspace: Workspace[Any], task: object) -> object:
    try:
        return function(workspace, task)
    except EmsError as error:
        return TaskFailure(str(error))
    except Exception as error:
        return TaskFailure(f"{type(error).__name__}: {error}")


_this_worker = threading.local()


def _start_process(payload: bytes, share_done: Any) -> None:
    import multiprocessing

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends its workers
    threading.Thread(target=leave_with_parent, daemon=True).start()
    _this_worker.workspace = Workspace(pickle.loads(payload), progress=partial(setattr, share_done, "value"))


def _run_in_process(function: _Function, task: object) -> object:
    return _attempt(function, _this_worker.workspace, task)


class _Cores:
    """One executor for each process, so that a death costs one task and names it."""

    def __init__(self, payload: bytes, count: int) -> None:
        self._payload, self._count = payload, count
        self._inline = Workspace(pickle.loads(payload)) if count == 1 else None
        self._executors: dict[int, Any] = {}
        self._homes: dict[int, int] = {}
        self._running: dict[Future[object], int] = {}
        self._shares_done: dict[int, Any] = {}

    def workers(self) -> int:
        return self._count

    def run(self, function: _Function, tasks: Sequence[object], progress: _Progress) -> Iterator[tuple[int, Any]]:
        if self._inline:
            for index, task in enumerate(tasks):
                yield index, _attempt(function, replace(self._inline, progress=partial(progress, index)), task)
            return
        waiting, deaths = list(range(len(tasks))), [0] * len(tasks)
        running = self._running = {}
        while waiting or running:
            for slot in sorted(set(range(self._count)) - {self._homes[index] for index in running.values()}):
                if waiting:
                    index = next((index for index in waiting if self._homes.get(index, slot) == slot), waiting[-1])
                    waiting.remove(index)
                    self._homes[index] = slot
                    running[self._submit(slot, function, tasks[index])] = index
            for index in running.values():
                progress(index, self._shares_done[self._homes[index]].value)
            for future in wait(running, _PROGRESS_EVERY_S, FIRST_COMPLETED).done:
                index, error = running.pop(future), future.exception()
                if not isinstance(error, BrokenExecutor):
                    yield index, TaskFailure(f"{type(error).__name__}: {error}") if error else future.result()
                    continue
                self._executors.pop(self._homes[index]).shutdown()
                deaths[index] += 1
                if deaths[index] < _ATTEMPTS:
                    waiting.insert(0, index)
                else:
                    yield index, _DIED

    def _submit(self, slot: int, function: _Function, task: object) -> Future[object]:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        if slot not in self._executors:  # Spawned, because a fork of a solver's threads can hang
            context = get_context("spawn")
            share_done = self._shares_done[slot] = context.RawValue("d")
            self._executors[slot] = ProcessPoolExecutor(1, context, _start_process, (self._payload, share_done))
        self._shares_done[slot].value = 0.0
        executor: Executor = self._executors[slot]
        try:
            return executor.submit(_run_in_process, function, task)
        except BrokenExecutor:  # It died while idle
            self._executors.pop(slot).shutdown()
            return self._submit(slot, function, task)

    def close(self) -> None:
        for index in self._running.values():  # Interrupted; idle workers are left to tidy up after themselves
            for process in list(self._executors[self._homes[index]]._processes.values()):  # Private until Python 3.14
                process.terminate()
        while self._executors:
            self._executors.popitem()[1].shutdown(cancel_futures=True)


def _run_on_cluster(token: str, payload: bytes, call: bytes) -> tuple[str, object]:
    from distributed import get_worker

    if getattr(_this_worker, "token", None) != token:
        _this_worker.workspace = Workspace(pickle.loads(payload))
        _this_worker.token = token
    function, task = pickle.loads(call)
    return get_worker().address, _attempt(function, _this_worker.workspace, task)


class _Cluster:
    def __init__(self, payload: bytes, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("Dask is not installed", cure="Run: pip install 'ems-core[cluster]'") from None
        self._exits, self._token = ExitStack(), uuid.uuid4().hex
        self._homes: dict[int, str] = {}
        try:
            self._client = self._exits.enter_context(Client(address, timeout=_CONNECT_WITHIN_S, set_as_default=False))
        except (OSError, ValueError) as error:
            cure = "Start one with 'dask scheduler' and give its address as tcp://HOST:PORT."
            raise InputError(f"no Dask scheduler answers at {address} ({error})", cure=cure) from None
        if not self._client.nthreads():
            warn(f"the cluster has no workers yet; waiting for one. Start it with: dask worker {address}")
        # A task and not `scatter`: the scheduler can then make the data again when the workers that held it die.
        self._payload = self._client.submit(bytes, payload, key=f"shared-{self._token}")

    def workers(self) -> int:
        return max(sum(map(int, self._client.nthreads().values())), 1)

    def run(self, function: _Function, tasks: Sequence[object], _: _Progress) -> Iterator[tuple[int, Any]]:
        from distributed import KilledWorker, as_completed

        futures = {}
        for index, task in enumerate(tasks):
            home = {"workers": [self._homes[index]], "allow_other_workers": True} if index in self._homes else {}
            call = pickle.dumps((function, task))  # Opaque, or Dask would look for its own keys in the task
            futures[self._client.submit(_run_on_cluster, self._token, self._payload, call, pure=False, **home)] = index
        for future in as_completed(futures, loop=self._client.loop):
            index = futures[future]
            try:
                self._homes[index], result = future.result()
            except KilledWorker:
                result = _DIED
            except Exception as error:
                result = TaskFailure(f"the cluster could not run it ({type(error).__name__}: {error})")
            yield index, result

    def close(self) -> None:
        self._exits.close()
