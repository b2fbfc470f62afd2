"""Which libraries are here, and in what versions."""

import platform
from importlib import metadata
from importlib.util import find_spec

from xor_smoo.errors import UnavailableError

_DISTRIBUTIONS = (
    "xor-smoo",
    "numpy",
    "numba",
    "docplex",
    "cplex",
    "ortools",
    "pycryptosat",
    "python-sat",
    "oxidd",
    "pyganak",
    "pyapproxmc",
    "pytoulbar2",
)


def versions() -> dict[str, str]:
    """Return the versions of Python and of the installed libraries that shape a result."""
    found = {"python": platform.python_version()}
    for name in _DISTRIBUTIONS:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found


def installed(module: str) -> bool:
    """Tell whether a solver could be imported, without importing it."""
    return find_spec(module) is not None


def require(module: str) -> None:
    if not installed(module):
        raise UnavailableError(
            f"{module} is not installed; try `pip install {module}`, "
            "or choose another solver if it has no wheel for this platform"
        )
