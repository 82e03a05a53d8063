"""Where a batch's tasks run: in local processes, or on a Dask cluster."""

import contextlib
import ctypes
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from multiprocessing.connection import wait
from typing import Any

from meltk.errors import MeltkError
from meltk.runtime import parallel, report

from .collection import Task
from .pipeline import Pipeline

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_DIED = "its worker died, perhaps for lack of memory"


@dataclass
class Outcome:
    error: str = ""
    notes: list[str] = field(default_factory=list)


def perform(task: Task, threads: int) -> Outcome:
    """Make one result. Whatever goes wrong is reported, and costs only this file."""
    outcome, me = Outcome(), threading.get_ident()

    class Notes(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == me:
                outcome.notes.append(record.getMessage())

    report.logger.addHandler(notes := Notes(logging.WARNING))
    try:
        with parallel.threads(threads):
            task.finish(Pipeline(task.pipeline, task.source.stem).run(str(task.source)))
    except MeltkError as error:
        outcome.error = str(error)
    except Exception as error:
        outcome.error = f"{type(error).__name__}: {error}"
    finally:
        report.logger.removeHandler(notes)
    return outcome


def on_this_machine(
    tasks: Sequence[Task], count: int, threads: int
) -> Iterator[tuple[Task, Outcome]]:
    """Yield each task as it ends. A worker that dies fails its own task, and is replaced."""
    context = multiprocessing.get_context("spawn")  # a forked child would inherit held locks
    waiting = list(reversed(tasks))
    busy: dict[Any, Task] = {}
    processes = []

    def start() -> Any:
        ours, theirs = context.Pipe()
        processes.append(context.Process(target=_serve, args=(theirs, threads), daemon=True))
        processes[-1].start()
        theirs.close()
        return ours

    def assign(worker: Any) -> None:
        busy[worker] = waiting.pop()
        with contextlib.suppress(OSError):  # a death shows at the next read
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
                outcome, worker = Outcome(_DIED), None
            if waiting:
                assign(worker or start())
            yield task, outcome
    finally:
        for process in processes:
            process.kill()
            process.join()


def _serve(connection: Any, threads: int) -> None:
    def follow_parent() -> None:
        parent: Any = multiprocessing.parent_process()
        parent.join()
        os._exit(1)

    _keep_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=follow_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            connection.send(perform(connection.recv(), threads))


def _keep_memory() -> None:
    """Have glibc reuse freed memory for the next song: fresh pages cost a tenth of the time."""
    with contextlib.suppress(AttributeError, OSError, TypeError):
        for setting in (_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(setting, 2**28)


def on_cluster(tasks: Sequence[Task], address: str) -> Iterator[tuple[Task, Outcome]]:
    """Yield each task as it ends. The workers need meltk, and the same paths as this machine."""
    try:
        import distributed
    except ImportError:
        raise MeltkError("--scheduler needs Dask; pip install 'meltk[cluster]'") from None
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError):
        raise MeltkError(f"no Dask scheduler answers at {address}; check the address") from None
    with client:
        if not client.nthreads():
            report.note(f"waiting for workers to join {address}")
        futures = {client.submit(perform, task, 1, pure=False): task for task in tasks}
        for future in distributed.as_completed(futures):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = Outcome(_DIED)
            except Exception as error:
                outcome = Outcome(f"{type(error).__name__}: {error}")
            yield futures[future], outcome
