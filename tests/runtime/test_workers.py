"""Workers keep to their memory, and start and end wherever they are called from."""

import ctypes
import os
import sys

import pytest

from xor_smoo.errors import CrashError
from xor_smoo.runtime.workers import Worker

MEGABYTE = 2**20
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="calls the C library")


@posix_only
def test_a_worker_past_its_memory_is_ended_while_it_holds_the_lock():
    def hog(_):
        libc = ctypes.PyDLL(None)  # its calls keep the interpreter's lock
        block = ctypes.create_string_buffer(300 * MEGABYTE)
        libc.memset(block, 1, len(block))
        libc.sleep(120)

    worker = Worker(list, memory=200 * MEGABYTE)
    try:
        assert worker.call(lambda _: len(bytes(MEGABYTE))) == MEGABYTE
        with pytest.raises(CrashError, match="memory"):
            worker.call(hog, 100)
        with pytest.raises(CrashError):  # the limit holds for its successor too
            worker.call(hog, 100)
    finally:
        worker.kill()


@posix_only
def test_a_worker_can_give_way_to_others():
    worker = Worker(list, low_priority=True)
    try:
        assert worker.call(lambda _: os.nice(0)) == min(os.nice(0) + 10, 19)
    finally:
        worker.kill()
