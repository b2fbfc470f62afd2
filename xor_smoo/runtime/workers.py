"""Child processes that can be killed, for solvers that cannot be interrupted."""

import ctypes
import gc
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

import psutil
from loky import ProcessPoolExecutor

from xor_smoo import clock
from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.resources import spare_address_space

Host = TypeVar("Host")
Reply = TypeVar("Reply")

_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "LOKY_MAX_MEMORY_LEAK_SIZE": str(2**60),  # a growing cache is no leak
}
_PR_SET_PDEATHSIG = 1
_WATCH_SECONDS = 0.02  # between looks at a worker's memory: overshoot against idle work
_OBJECTS_PER_COLLECTION = 50_000  # imports and formulas make many objects, and few cycles
_LOW_PRIORITY = 10  # as `nice` counts

# Both are set in the child only.
_build: Callable[[], Any]
_host: Any = None


class Worker(Generic[Host]):
    """One child process that keeps the object `build()` and runs functions on it.

    It starts on first use, and afresh after it is killed or dies. It is ended if its resident
    memory, interpreter and imports included, passes `memory` bytes. With `low_priority` it gives
    way to other processes. While it compiles a kernel, this process's `clock` stands still too.
    """

    def __init__(
        self, build: Callable[[], Host], memory: float = math.inf, low_priority: bool = False
    ) -> None:
        self._build, self._memory, self._low_priority = build, memory, low_priority
        self._executor: ProcessPoolExecutor | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Worker, (self._build, self._memory, self._low_priority)

    def submit(self, function: Callable[[Host], Reply]) -> Future[Reply]:
        """Start `function(host)`. Pass the finished future to `reply`."""
        if self._executor is not None:
            try:
                running: Future[Reply] = self._executor.submit(_apply, function)
            except BrokenExecutor:  # it died while idle
                self.kill()
            else:
                return running
        spare_address_space()
        stops_heard, stops_told = multiprocessing.Pipe(duplex=False)
        start = partial(_start, os.getpid(), self._low_priority, stops_told)
        with _interrupts_blocked(), _quiet_cleanup(), _children_allowed(), stops_told:
            threading.Thread(target=_follow_clock, args=(stops_heard,), daemon=True).start()
            self._executor = ProcessPoolExecutor(1, initializer=start, env=_ENVIRONMENT)
            if math.isfinite(self._memory):
                watched = (self._executor.submit(os.getpid), self._memory)
                threading.Thread(target=_limit_memory, args=watched, daemon=True).start()
            started: Future[Reply] = self._executor.submit(_apply, function, self._build)
            return started

    def reply(self, future: Future[Reply], seconds: float = math.inf) -> Reply:
        """Wait for a submitted function, and kill it after `seconds` on the `clock`."""
        deadline = clock.now() + seconds
        try:
            while not future.done() and (left := deadline - clock.now()) > 0:
                wait([future], min(max(left, _WATCH_SECONDS), 1))
            return future.result(0)
        except BaseException as error:
            if not future.done() or isinstance(error, BrokenExecutor | MemoryError):
                self.kill()
            if isinstance(error, TimeoutError):
                raise OutOfTimeError(f"no answer within {seconds:.3g} s") from None
            if isinstance(error, BrokenExecutor | MemoryError):
                raise CrashError("a worker process crashed or ran out of memory") from error
            raise

    def call(self, function: Callable[[Host], Reply], seconds: float = math.inf) -> Reply:
        return self.reply(self.submit(function), seconds)

    def kill(self) -> None:
        """End the process and its own children."""
        executor, self._executor = self._executor, None
        if executor is not None:
            executor.shutdown(kill_workers=True)


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Let a child inherit a blocked SIGINT, so that Ctrl-C cannot hit it while it starts."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _quiet_cleanup() -> Iterator[None]:
    """Start loky's tracker without its warning about the locks that killed workers leave."""
    sys.warnoptions.append("ignore:resource_tracker")
    try:
        yield
    finally:
        sys.warnoptions.pop()


@contextmanager
def _children_allowed() -> Iterator[None]:
    """Lift the ban on children in a process of `multiprocessing.Pool`.

    The ban is there to prevent orphans, and a worker ends with its parent.
    """
    process = multiprocessing.current_process()
    if not process.daemon:
        yield
        return
    process.daemon = False
    try:
        yield
    finally:
        process.daemon = True


def _limit_memory(pid: Future[int], memory: float) -> None:
    """Watch from the parent, as a thread of the worker stalls while a solver holds the lock."""
    with suppress(psutil.Error, RuntimeError, CancelledError):  # it has ended some other way
        worker = psutil.Process(pid.result())
        while worker.status() != psutil.STATUS_ZOMBIE:
            if worker.memory_info().rss > memory:
                worker.kill()
            time.sleep(_WATCH_SECONDS)


def _follow_clock(stops: Connection) -> None:
    """Stop this process's clock whenever a worker's stops, until the worker ends."""
    with stops, suppress(EOFError, OSError):
        while True:
            (clock.stop if stops.recv() else clock.release)(stops)
    clock.release(stops)


def _start(parent: int, low_priority: bool, stops: Connection) -> None:
    """Silence the solvers' printing, and make sure that this process ends with its parent."""
    clock.observer = stops.send
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":  # some solvers install a handler of their own
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    sys.set_int_max_str_digits(0)  # Ganak's binding parses its count from decimal digits
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if sys.platform == "linux":  # works even while a solver holds the interpreter's lock
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    if low_priority and sys.platform == "win32":
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    elif low_priority:
        os.nice(_LOW_PRIORITY)


def _exit_with(parent: int) -> None:
    if sys.platform == "win32":  # where `os.getppid` does not change when the parent dies
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)


def _apply(function: Callable[[Any], Reply], build: Callable[[], Any] | None = None) -> Reply:
    global _build, _host
    if build is not None:
        _build = build
    try:
        if _host is None:
            _host = _build()
        return function(_host)
    except BaseException as error:
        if _is_out_of_memory(error):
            raise MemoryError(str(error)) from None
        raise


def _is_out_of_memory(error: BaseException) -> bool:
    """Recognise what libraries raise, in place of MemoryError, when address space runs out."""
    signs = ("failed to map segment", "can't start new thread", "allocate memory", "bad_alloc")
    panic = type(error).__name__ == "PanicException"  # Rust's, which cannot be pickled
    return panic or (not isinstance(error, ValueError) and any(s in str(error) for s in signs))
