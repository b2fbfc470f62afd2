"""Compile hot loops with numba. Importing this imports numba, so do it lazily."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast, overload

from numba import njit
from numba.core import event
from numba.extending import is_jitted

from xor_smoo import clock
from xor_smoo.jit.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /, **options: Any) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Decorate as `numba.njit` does, and keep the machine code between runs if that is possible.

    A kernel has `fastmath` only if it asks for it. Left to numba, it would inherit the option from
    whichever kernel happened to call it first.
    """
    if function is None:
        return partial(kernel, **options)
    dispatcher = cast(Any, njit)(**{"fastmath": False, **options})(function)
    if cast(Any, is_jitted)(dispatcher):  # NUMBA_DISABLE_JIT leaves the function as it is
        dispatcher._cache = KernelCache(dispatcher)
    return dispatcher


class _ClockStopper(event.Listener):
    """Stops the clock while a kernel is compiled. Loading one from the cache is no such event."""

    def on_start(self, compilation: Any) -> None:
        if isinstance(compilation.data["dispatcher"]._cache, KernelCache):
            clock.stop(id(compilation.data))

    def on_end(self, compilation: Any) -> None:
        clock.release(id(compilation.data))


cast(Any, event).register("numba:compile", _ClockStopper())
