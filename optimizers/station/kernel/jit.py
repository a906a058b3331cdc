"""The three ways in which kernel functions are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types

Function = TypeVar("Function", bound=Callable[..., object])

# The kernel allocates nothing, and counting references to a dozen tables at each call costs more than the call.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]


def inlined(function: Function) -> Function:
    """A small helper, merged into its callers."""
    return cast(Function, _compiled_once(njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)))


def compiled(function: Function) -> Function:
    """A function that only the kernel calls."""
    return cast(Function, _compiled_once(njit(no_cpython_wrapper=True, **_OPTIONS)(function)))


def _compiled_once(dispatcher: Any) -> Any:
    """Pass every integer in 64 bits. Numba would compile the function again for each width and each constant."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template(
        tuple(types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind) for kind in arguments), keywords
    )
    return dispatcher


def entry(function: Function) -> Function:
    """A function that Python calls. Its machine code is cached on disk."""
    # Numba names the cache after the function, and would not notice a change to a callee in another file.
    function.__qualname__ += f"_{_DIGEST}"
    return cast(Function, njit(cache=True, **_OPTIONS)(function))
