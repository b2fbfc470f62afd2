"""Finding the paper's TSPLIB files: in the user's folder, bundled, cached or downloaded."""

import hashlib
import tempfile
from http.client import HTTPException
from pathlib import Path
from typing import Literal
from urllib.request import urlopen

from platformdirs import user_cache_path

from experiments.inputs import bundled
from experiments.supply.tsplib import read_tsplib
from xor_smoo.errors import UnavailableError, XorSmooError
from xor_smoo.formats.text import read_text, write_atomically

_BURMA14_URLS = (
    "https://comopt.ifi.uni-heidelberg.de/software/TSPLIB95/tsp/burma14.tsp.gz",
    "https://raw.githubusercontent.com/mastqe/tsplib/master/burma14.tsp",
)
# Of the metric and coordinates rather than the bytes, as copies differ in their spacing.
_BURMA14_SHA256 = "74c7c58507bd3d58ef6a732cd47dad8aed09da96986ad4d43d5859048663724f"
_TIMEOUT_SECONDS = 10
_LONGEST_REPLY = 2**16


def tsplib_file(name: Literal["burma14", "ulysses16"], data_dir: Path | None = None) -> Path:
    """Return the instance's file from `data_dir`; else the bundled, cached or downloaded one.

    Raises
    ------
    UnavailableError
        The file had to be downloaded, and could not be.
    """
    if data_dir is not None:
        for path in (data_dir / f"{name}.tsp", data_dir / f"{name}.tsp.gz"):
            if path.is_file():
                return path
    if name == "ulysses16":
        return bundled("ulysses16.tsp")
    cached = user_cache_path("xor-smoo") / "burma14.tsp"
    if not _is_burma14(cached):
        write_atomically(cached, _download_burma14())
    return cached


def _download_burma14() -> str:
    failures = []
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / "burma14.tsp"
        for url in _BURMA14_URLS:
            try:
                with urlopen(url, timeout=_TIMEOUT_SECONDS) as reply:
                    draft.write_bytes(reply.read(_LONGEST_REPLY))
            except (OSError, HTTPException) as error:
                failures.append(" ".join(str(getattr(error, "reason", error)).split()))
                continue
            if _is_burma14(draft):
                return read_text(draft)
            failures.append("the reply was not that file")
    raise UnavailableError(
        f"cannot download burma14.tsp ({'; '.join(dict.fromkeys(failures))}): get it from "
        f"{_BURMA14_URLS[0]} and name its folder with --data-dir"
    )


def _is_burma14(path: Path) -> bool:
    try:
        cities = read_tsplib(path)
    except XorSmooError:
        return False
    content = repr((cities.metric, cities.coordinates))
    return hashlib.sha256(content.encode()).hexdigest() == _BURMA14_SHA256
