"""The cores and memory that this process may use, within a container's quotas and `ulimit -v`."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_WORKER_BYTES = 350 * 2**20  # an interpreter with numba and the solvers loaded, and a small problem
_MOST_DEFAULT_WORKERS = 8
_M_ARENA_MAX = -8  # a parameter of glibc's mallopt
_SMALL_RESERVATIONS = {
    "OXIDD_STACK_SIZE": str(64 * 2**20),  # 1 GiB for each decision diagram by default
    "MALLOC_ARENA_MAX": "1",  # 64 MiB for each thread
    "OMP_NUM_THREADS": "1",  # a stack and a buffer for each core of the host
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}
# The limit, the use, and the part of the use that the kernel can reclaim: in cgroups v2, then v1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def usable_cores() -> int:
    """Count the cores that this process may run on, or its CPU quota if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min([cores or 1, *map(round, _cpu_quotas())]))


def default_workers() -> int:
    """Take a worker for each core, as far as there is memory for them beside this process."""
    affordable = shared_free_memory() // _WORKER_BYTES - 1
    return max(1, min(usable_cores(), affordable, _MOST_DEFAULT_WORKERS))


def shared_free_memory() -> int:
    """Return the bytes that are left for this process and its workers together."""
    return max(0, min([int(psutil.virtual_memory().available), *_memory_below_quotas()]))


def free_memory() -> int:
    """Return the bytes that this process can still allocate."""
    unmapped = address_space() - psutil.Process().memory_info().vms
    return int(max(0, min(shared_free_memory(), unmapped)))


def address_space() -> float:
    """Return the cap on each process's virtual memory in bytes, or infinity."""
    if sys.platform == "win32":
        return math.inf
    import resource

    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    return math.inf if cap == resource.RLIM_INFINITY else cap


def spare_address_space() -> None:
    """Under a cap, keep libraries from reserving what they will not use, here and in children."""
    if math.isfinite(address_space()):
        for name, value in _SMALL_RESERVATIONS.items():
            os.environ.setdefault(name, value)
        with suppress(AttributeError):  # not glibc
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _cpu_quotas() -> Iterator[float]:
    for group in _control_groups("cpu"):
        for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
            with suppress(OSError, ValueError):  # no such file, or the quota is "max"
                quota, period = (int(word) for name in names for word in _words(group / name))
                if quota > 0:
                    yield quota / period


def _memory_below_quotas() -> Iterator[int]:
    for group in _control_groups("memory"):
        for limit, used, reclaimable in _MEMORY_FILES:
            with suppress(OSError, ValueError, IndexError):
                left = int(_words(group / limit)[0])
                with suppress(OSError, ValueError, IndexError):
                    left -= int(_words(group / used)[0])
                    statistics = _words(group / "memory.stat")
                    left += int(statistics[statistics.index(reclaimable) + 1])
                yield left


def _control_groups(controller: str) -> Iterator[Path]:
    """Yield this process's control group and those above it, whose quotas bind it too."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text(encoding="utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, group = _GROUPS / (controllers and controller), Path(path.lstrip("/"))
                yield from (root / folder for folder in (group, *group.parents))


def _words(path: Path) -> list[str]:
    return path.read_text(encoding="utf-8").split()
