"""What every download shares: a deadline, a few retries, word that it is waiting, and a cache."""

import atexit
import hashlib
import math
import os
import shutil
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from functools import cache
from http.client import HTTPException
from pathlib import Path
from typing import TypeVar
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from platformdirs import user_cache_path

from xor_smoo.errors import InputError
from xor_smoo.views.style import printable

Reply = TypeVar("Reply")

DEADLINE_VARIABLE = "XOR_SMOO_DOWNLOAD_SECONDS"
DEADLINE_SECONDS = 120
SILENCE_SECONDS = 15  # from a server that has nothing to work out before it replies
PAUSES = (3, 10)  # seconds before the second attempt, and before the third and last
_NOTICE_SECONDS = 10
_CHUNK = 2**16


class DownloadError(Exception):
    """An attempt failed. If it is `transient`, try again, though not within `pause` seconds."""

    def __init__(self, cause: str, *, transient: bool = True, pause: float = 0) -> None:
        super().__init__(" ".join(cause.split())[:200].rstrip("."))
        self.transient, self.pause = transient, pause


class NotFoundError(DownloadError):
    """The server has no such file."""


def download(what: str, attempt: Callable[[float], Reply]) -> Reply:
    """Return `attempt(deadline)`, trying again after a transient `DownloadError`.

    The deadline is on `time.monotonic`, and covers all attempts. It holds even if an attempt
    hangs, as each runs in a thread that can be left behind. So an attempt must store nothing.
    """
    seconds = _allowed_seconds()
    deadline, pauses = time.monotonic() + seconds, iter(PAUSES)
    _notify(f"Downloading {what}; waiting up to {seconds:g} s.")
    while True:
        reply = _started(attempt, deadline)
        while not wait([reply], min(_NOTICE_SECONDS, deadline - time.monotonic())).done:
            if time.monotonic() >= deadline:
                cause = f"no full reply within {seconds:g} s (see {DEADLINE_VARIABLE})"
                raise DownloadError(cause)
            _notify(f"Still waiting for {what}.")
        try:
            return reply.result()
        except DownloadError as error:
            pause = max(next(pauses, math.inf), error.pause)
            if not error.transient or time.monotonic() + pause >= deadline:
                raise
            _notify(f"Waiting {pause:g} s to ask again for {what}: {error}.")
            time.sleep(pause)


def get(url: str, deadline: float, most_bytes: int) -> bytes:
    """Make one attempt at the whole of a file."""
    body = bytearray()
    try:
        request = Request(url, headers={"User-Agent": "xor-smoo"})
        with urlopen(request, timeout=SILENCE_SECONDS) as reply:
            while chunk := reply.read1(_CHUNK):
                body += chunk
                check_deadline(deadline)
                if len(body) > most_bytes:
                    raise DownloadError("the reply is too long to be that file", transient=False)
            if getattr(reply, "length", None) or reply.status == 206:
                raise DownloadError("the reply was cut short")
    except HTTPError as error:
        error.close()
        raise status_failure(error.code, error.headers.get("Retry-After")) from error
    except (OSError, HTTPException) as error:
        raise connection_failure(error) from error
    return bytes(body)


def check_deadline(deadline: float) -> None:
    """End an attempt that has been left behind."""
    if time.monotonic() > deadline:
        raise DownloadError(f"no full reply in time (see {DEADLINE_VARIABLE})", transient=False)


def status_failure(status: int, retry_after: str | None) -> DownloadError:
    return (NotFoundError if status == 404 else DownloadError)(
        f"the server answered {status}",
        transient=status in (408, 429) or status >= 500,
        pause=float(retry_after) if retry_after and retry_after.isdecimal() else 0,
    )


def connection_failure(error: BaseException) -> DownloadError:
    """Name the first cause. Being offline is not worth a retry, unlike a broken connection."""
    while deeper := error.__cause__ or error.__context__:
        error = deeper
    offline = isinstance(error, socket.gaierror | ConnectionRefusedError)
    state = "cannot be reached" if offline else "gave no full reply"
    return DownloadError(f"the server {state} ({error})", transient=not offline)


def cached(kind: str, request: object, suffix: str) -> Path:
    """Return where to keep the reply to a request."""
    digest = hashlib.sha256(repr(request).encode()).hexdigest()[:16]
    return cache_file(f"downloads-2/{kind}-{digest}{suffix}")


def cache_file(name: str) -> Path:
    """Return a place in the user's cache, or one for this run if that cannot be written."""
    with suppress(OSError, RuntimeError):
        file = user_cache_path("xor-smoo") / name
        if file.is_absolute():  # with no home folder it starts with "~"
            file.parent.mkdir(parents=True, exist_ok=True)
            if file.exists() or os.access(file.parent, os.W_OK):
                return file
    return _scratch() / name


@contextmanager
def configured(settings: object, **values: object) -> Iterator[None]:
    """Change a library's process-wide settings for one call."""
    before = {name: getattr(settings, name) for name in values}
    try:
        for name, value in values.items():
            setattr(settings, name, value)
        yield
    finally:
        for name, value in before.items():
            setattr(settings, name, value)


@cache
def _scratch() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="xor-smoo-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _allowed_seconds() -> float:
    text = os.environ.get(DEADLINE_VARIABLE) or DEADLINE_SECONDS
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise InputError(f"{DEADLINE_VARIABLE} must be a positive number, not {text!r}")


def _started(attempt: Callable[[float], Reply], deadline: float) -> Future[Reply]:
    """Start a daemon thread, since an executor's would keep the program from ending."""
    reply: Future[Reply] = Future()

    def run() -> None:
        try:
            reply.set_result(attempt(deadline))
        except BaseException as error:
            reply.set_exception(error)

    threading.Thread(target=run, name="download", daemon=True).start()
    return reply


def _notify(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)
