"""The ways in which functions are compiled."""

import hashlib
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import event

from .stop import Compiling

#: A NumPy array.
Array = Any
Function = TypeVar("Function", bound=Callable[..., object])

# A kernel allocates nothing, and counting references to a dozen tables at each call costs more than the call.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Numba compiles under one lock, and a function's callees within its own compilation."""

    _depth, _since = 0, 0.0

    def on_start(self, _: object) -> None:
        self._depth, self._since = self._depth + 1, self._since if self._depth else time.perf_counter()

    def on_end(self, _: object) -> None:
        self._depth -= 1
        Compiling.seconds += 0 if self._depth else time.perf_counter() - self._since


event.register("numba:compile", _Stopwatch())


def standalone(function: Function) -> Function:
    """Outside a kernel: it may allocate, and calls only functions of its own file."""
    return cast(Function, njit(cache=True, nogil=True)(function))


def inlined(function: Function) -> Function:
    """A small helper, merged into its callers."""
    return cast(Function, _compiled_once(njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)))


def compiled(function: Function) -> Function:
    """A function that only a kernel calls."""
    return cast(Function, _compiled_once(njit(no_cpython_wrapper=True, **_OPTIONS)(function)))


def _compiled_once(dispatcher: Any) -> Any:
    """Pass every integer in 64 bits. Numba would compile the function again for each width and each constant."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template(
        tuple(types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind) for kind in arguments), keywords
    )
    return dispatcher


@cache
def _digest(kernel: Path) -> str:
    sources = [*sorted(kernel.glob("*.py")), Path(__file__), Path(__file__).with_name("chance.py")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


def entry(function: Function) -> Function:
    """A function that Python calls. Its machine code is cached on disk."""
    # Numba names the cache after the function, and would not notice a change to a callee in another file.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    return cast(Function, njit(cache=True, **_OPTIONS)(function))
