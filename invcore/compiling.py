"""How the loops of the forecast, the policy, the solver and the cash projection are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz", "nnan"}}


def compiled(function: _Function) -> _Function:
    """Compiles the function on its first call, and keeps the result for later processes if it can.

    Numba renews a kept result only when the function's own file changes. So a compiled function must call
    none from another file. A constant from another file is kept too: after changing one, delete the
    `__pycache__` folders.
    """
    try:
        return cast(_Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # There is no folder to write in, as in a read-only container.
        return cast(_Function, njit(**_OPTIONS)(function))
