"""A digest of everything that a kernel's machine code depends on.

numba stamps a kernel with its own file, and so misses a change to a kernel or a constant that it
takes from another file. This stamp follows every name that the kernel uses. It holds no path, line
number or date, so copies of the package share their machine code.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import EnumMeta
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import llvmlite
import numba
import numpy as np

_VERSIONED = {"llvmlite": llvmlite, "numba": numba, "numpy": np}
_NUMBA_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")


def stamp(dispatcher: Any, argument_types: tuple[Any, ...], processor: object) -> str:
    """Digest a kernel, all that it calls, the types of its arguments and the tool chain."""
    tool_chain = [
        sys.implementation.cache_tag,
        processor,
        [package.__version__ for package in _VERSIONED.values()],
        [getattr(numba.config, setting, None) for setting in _NUMBA_SETTINGS],
    ]
    parts = [repr(tool_chain), *_describe((dispatcher, argument_types), set())]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:32]


def _describe(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    """Spell out a value in a way that is the same in every process."""
    if isinstance(value, numba.types.Type):
        yield str(value)
        if isinstance(value, numba.types.BaseTuple):  # its name leaves out the names of its fields
            yield from _describe(
                (getattr(value, "instance_class", None), *cast(Any, value).types), seen
            )
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif hasattr(value, "py_func"):  # a kernel
        yield from _describe((value.targetoptions, value.locals), seen)
        yield from _describe_function(value.py_func, seen)
    elif isinstance(function := getattr(value, "_defn", value), FunctionType):
        # An intrinsic or an overloaded function, whose implementation is elsewhere in its file.
        yield f"{function.__module__}.{function.__qualname__}"
        if not _is_versioned(function.__module__):
            with suppress(OSError):
                yield hashlib.sha256(Path(inspect.getfile(function)).read_bytes()).hexdigest()
            yield from _describe_function(function, seen)
    elif isinstance(value, CodeType):
        yield value.co_code.hex()
        yield from _describe((value.co_names, value.co_varnames, value.co_consts), seen)
    elif isinstance(value, type):
        yield f"{value.__module__}.{value.__qualname__}{getattr(value, '_fields', '')}"
        yield repr(value.__members__) if isinstance(value, EnumMeta) else ""
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, dict):
        yield from _describe(sorted(value.items(), key=lambda item: repr(item[0])), seen)
    elif isinstance(value, set | frozenset):
        yield from sorted(map(repr, value))
    elif isinstance(value, tuple | list):
        yield f"{len(value)} items{getattr(value, '_fields', '')}"
        for item in value:
            yield from _describe(item, seen)
    else:
        yield repr(value)


def _describe_function(function: FunctionType, seen: set[FunctionType]) -> Iterator[str]:
    yield f"{function.__module__}.{function.__qualname__}"
    if function in seen:
        return
    seen.add(function)
    names = sorted(set(_names_used(function.__code__)))
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    used = list(_values_named(names, function.__globals__, set()))
    yield from _describe((function.__code__, function.__defaults__, enclosed, used), seen)


def _names_used(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_used(constant)


def _values_named(names: list[str], scope: dict[str, Any], entered: set[str]) -> Iterator[Any]:
    """Yield what the names mean in a module, and in the modules that it reaches by those names."""
    for value in (scope[name] for name in names if name in scope):
        yield value
        if isinstance(value, ModuleType) and value.__name__ not in entered:
            entered.add(value.__name__)
            if not _is_versioned(value.__name__):
                yield from _values_named(names, vars(value), entered)


def _is_versioned(module: str) -> bool:
    package = module.partition(".")[0]
    return package in _VERSIONED or package in sys.stdlib_module_names
