"""Machine code on disk: one file for each kernel and signature, named by its stamp.

There is no index, and a file is renamed into place when it is whole, so any number of processes and
versions can share a folder. A file that cannot be read or written costs only a compilation.
"""

import getpass
import hashlib
import os
import pickle
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import numba
import platformdirs
from numba.core import compiler, serialize, sigutils
from numba.core.runtime.nrt import rtsys

from xor_smoo.jit.stamp import stamp

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache:
    """Stands in for the cache of a numba dispatcher."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    @property
    def cache_path(self) -> str:
        return str(next(folders()))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored result of a compilation, or None to have numba compile."""
        # numba would load all of its compiler here, which takes half a second in each process.
        cast(Any, rtsys).initialize(context)
        name = self._file_name(signature)
        for folder in folders():
            with suppress(Exception):  # unpickling can raise anything
                stored = pickle.loads(_read_checked(folder / name))
                return cast(Any, compiler.CompileResult)._rebuild(context, *stored)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        takes_kernel = any(isinstance(t, numba.types.Dispatcher) for t in result.signature.args)
        if takes_kernel or result.lifted or result.library.has_dynamic_globals:
            return  # it holds addresses, which are of no use to another process
        *parts, environments = result._reduce()
        content = cast(Any, serialize).dumps((*parts, tuple(filter(_is_needed, environments))))
        name = self._file_name(signature)
        for folder in folders():
            with suppress(OSError):
                _write_checked(folder / name, content)
                return

    def flush(self) -> None:
        """Do nothing: a kernel that has changed has another stamp."""

    def _file_name(self, signature: Any) -> str:
        arguments, _ = cast(Any, sigutils).normalize_signature(signature)
        processor = self._dispatcher.targetctx.codegen().magic_tuple()
        digest = stamp(self._dispatcher, tuple(arguments), processor)
        return f"{self._dispatcher.py_func.__name__.strip('<>')}-{digest}.nbc"


def _is_needed(environment: Any) -> bool:
    """Tell whether a kernel may read the environment of a function that it calls.

    Machine code reads only the constants there. Loading an environment imports its module, and
    numba's modules for NumPy import SciPy, which would add a third to the start of each worker.
    """
    return bool(environment.consts) or not environment.globals["__name__"].startswith("numba.np.")


def folders() -> Iterator[Path]:
    """Yield the folders to read from. The first that can be written takes new files."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        preferred = [Path(chosen) / "xor-smoo"]
    else:
        beside_source = Path(__file__).parent / "__pycache__"
        preferred = [beside_source, platformdirs.user_cache_path("xor-smoo") / "kernels"]
    yield from preferred
    with suppress(OSError, KeyError):  # no temporary folder, or a user without a name
        yield _private_temporary_folder() / hashlib.sha256(bytes(preferred[0])).hexdigest()[:8]


def _private_temporary_folder() -> Path:
    """Return a folder that no other user can write, since its files will be run."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"xor-smoo-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if isinstance(user, int) and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(f"{folder} is open to other users")
    return folder


def _read_checked(path: Path) -> bytes:
    """Read a file and verify its checksum, because damaged machine code would crash the process."""
    stored = path.read_bytes()
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        raise ValueError(f"{path} is damaged")
    return content


def _write_checked(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
    try:
        partial.write_bytes(hashlib.sha256(content).digest() + content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
