"""Where a batch's tasks run: in threads, in local processes, or on a Dask cluster."""

import contextlib
import functools
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from typing import Any

from meltk.batch.task import Task
from meltk.errors import MeltkError
from meltk.io import unfinished
from meltk.runtime import memory, parallel, report, spelling

_DIED = "its worker died, perhaps for lack of memory"


@dataclass
class Outcome:
    made: bool = False
    error: str = ""
    messages: list[str] = field(default_factory=list)


def perform(task: Task, threads: int, at_shell: bool) -> Outcome:
    """Make one result. Whatever goes wrong is reported, and costs only this file."""
    outcome, me = Outcome(), threading.get_ident()

    class Messages(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == me:
                outcome.messages.append(record.getMessage())

    report.logger.addHandler(messages := Messages(logging.WARNING))
    spelling.at_shell.set(at_shell)
    try:
        with parallel.threads(threads):
            outcome.made = task.carry_out()
    except MeltkError as error:
        outcome.error = str(error)
    except OSError as error:
        outcome.error = f"cannot write {error.filename}: {str(error.strerror).lower()}"
    except Exception as error:
        outcome.error = f"{type(error).__name__}: {error}"
    finally:
        report.logger.removeHandler(messages)
    return outcome


def in_threads(tasks: Sequence[Task]) -> Iterator[tuple[Task, Outcome]]:
    """Yield each task and its outcome, whose messages have been logged already."""
    share = max(parallel.available() // max(len(tasks), 1), 1)
    work = functools.partial(perform, threads=share, at_shell=spelling.at_shell.get())
    outcomes = parallel.each(work, tasks) if share == 1 else map(work, tasks)
    return zip(tasks, (replace(outcome, messages=[]) for outcome in outcomes), strict=True)


def on_this_machine(
    tasks: Sequence[Task], count: int, threads: int
) -> Iterator[tuple[Task, Outcome]]:
    """Yield each task as it ends. A worker that dies fails its own task, and is replaced."""
    context = multiprocessing.get_context("spawn")  # a forked child would inherit held locks
    waiting, at_shell = list(reversed(tasks)), spelling.at_shell.get()
    busy: dict[Any, Task] = {}
    processes = []

    def start() -> Any:
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, threads, at_shell), daemon=True)
        with _without_ctrl_c():
            process.start()
        processes.append(process)
        theirs.close()
        return ours

    def assign(worker: Any) -> None:
        busy[worker] = waiting.pop()
        with contextlib.suppress(OSError):  # a dead worker is noticed at the next read
            worker.send(busy[worker])

    try:
        for _ in range(count):
            assign(start())
        while busy:
            worker: Any = wait(list(busy))[0]
            task = busy.pop(worker)
            try:
                outcome = worker.recv()
            except (EOFError, OSError):
                outcome, worker = Outcome(error=_DIED), None
            if waiting:
                assign(worker or start())
            yield task, outcome
    finally:
        for process in processes:
            process.kill()
            process.join()


@contextlib.contextmanager
def _without_ctrl_c() -> Iterator[None]:
    """Block Ctrl-C, so that a worker which is started meanwhile never sees it as an exception."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # which would unblock it at the first start
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(connection: Any, threads: int, at_shell: bool) -> None:
    def follow_parent() -> None:
        parent: Any = multiprocessing.parent_process()
        parent.join()
        unfinished.abandon()
        os._exit(1)

    memory.reuse()
    unfinished.own_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=follow_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            connection.send(perform(connection.recv(), threads, at_shell))


def on_cluster(tasks: Sequence[Task], address: str) -> Iterator[tuple[Task, Outcome]]:
    """Yield each task as it ends. The workers need meltk, and the same paths as this machine."""
    try:
        import distributed
    except ImportError:
        raise MeltkError(
            f"{spelling.flag('scheduler')} needs Dask; pip install 'meltk[cluster]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError):
        raise MeltkError(f"no Dask scheduler answers at {address}; check the address") from None
    with client:
        if not client.nthreads():
            report.warn(f"waiting for workers to join {address}")
        futures = {
            client.submit(perform, task, 1, spelling.at_shell.get(), pure=False): task
            for task in tasks
        }
        for future in distributed.as_completed(futures):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = Outcome(error=_DIED)
            except Exception as error:
                outcome = Outcome(error=f"{type(error).__name__}: {error}")
            yield futures[future], outcome
