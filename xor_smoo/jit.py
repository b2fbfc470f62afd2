"""Compile hot loops with numba. Importing this imports numba, so do it lazily."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast, overload

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /, **options: Any) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Decorate as `numba.njit` does, and keep the machine code between runs if that is possible.

    numba keeps it in `NUMBA_CACHE_DIR`, beside the source or in the user's cache folder. Where
    none of these can be written, each process compiles afresh.
    """
    if function is None:
        return partial(kernel, **options)
    compile_with = cast(Any, njit)
    try:
        return compile_with(cache=True, **options)(function)
    except RuntimeError:  # numba found no folder
        return compile_with(**options)(function)
