"""Finding the paper's TSPLIB files: in the user's folder, bundled, cached or downloaded."""

import hashlib
import tempfile
from functools import partial
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from experiments.downloads import DownloadError, cache_file, download, get
from experiments.inputs import bundled
from experiments.supply.tsplib import read_tsplib
from xor_smoo.errors import UnavailableError, XorSmooError
from xor_smoo.formats.text import COMPRESSED, read_text, write_atomically

_BURMA14_URLS = (
    "https://comopt.ifi.uni-heidelberg.de/software/TSPLIB95/tsp/burma14.tsp.gz",
    "https://raw.githubusercontent.com/mastqe/tsplib/master/burma14.tsp",
)
# Of the metric and coordinates rather than the bytes, as copies differ in their spacing.
_BURMA14_SHA256 = "74c7c58507bd3d58ef6a732cd47dad8aed09da96986ad4d43d5859048663724f"
_LONGEST_REPLY = 2**16


def tsplib_file(name: Literal["burma14", "ulysses16"], data_dir: Path | None = None) -> Path:
    """Return the instance's file from `data_dir`; else the bundled, cached or downloaded one.

    Raises
    ------
    UnavailableError
        The file had to be downloaded, and could not be.
    """
    if data_dir is not None:
        for path in (data_dir / f"{name}.tsp{suffix}" for suffix in ("", *COMPRESSED)):
            if path.is_file():
                return path
    if name == "ulysses16":
        return bundled("ulysses16.tsp")
    cached = cache_file("burma14.tsp")
    if not _is_burma14(cached):
        write_atomically(cached, _download_burma14())
    return cached


def _download_burma14() -> str:
    failures = []
    for url in _BURMA14_URLS:
        try:
            return download(f"burma14.tsp from {urlsplit(url).hostname}", partial(_fetch, url))
        except DownloadError as error:
            failures.append(str(error))
    raise UnavailableError(
        f"cannot download burma14.tsp ({'; '.join(dict.fromkeys(failures))}): get it from "
        f"{_BURMA14_URLS[0]} and name its folder with --data-dir"
    )


def _fetch(url: str, deadline: float) -> str:
    content = get(url, deadline, _LONGEST_REPLY)
    with tempfile.TemporaryDirectory() as folder:
        (draft := Path(folder, "burma14.tsp")).write_bytes(content)
        if not _is_burma14(draft):
            raise DownloadError("the reply was not that file", transient=False)
        return read_text(draft)


def _is_burma14(path: Path) -> bool:
    try:
        cities = read_tsplib(path)
    except XorSmooError:
        return False
    content = repr((cities.metric, cities.coordinates))
    return hashlib.sha256(content.encode()).hexdigest() == _BURMA14_SHA256
