"""Long work in a process of its own and at a low priority, so that live answers go first."""

import asyncio
import os
from collections.abc import Callable
from multiprocessing import get_context
from multiprocessing.connection import Connection
from signal import SIG_IGN, SIGINT, signal
from typing import Any, TypeVar

from ...engine.collector import collect_rarely
from ...models.common.errors import InputError
from ...stream.core.errors import ServiceError

Result = TypeVar("Result")

#: Someone waits for a page, so it must not starve on a busy machine. Work that shows its progress can wait longer.
_NICENESS, _WITH_PROGRESS = 5, 10


async def aside(
    work: Callable[..., Result], *arguments: Any, on_progress: Callable[[int], None] | None = None
) -> Result:
    """With `on_progress`, the work gets one more argument, a function to which it gives the steps that it has done."""
    context = get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(theirs, bool(on_progress)), daemon=True)
    process.start()
    theirs.close()
    try:
        await asyncio.to_thread(ours.send, (work, arguments))
        while (message := await asyncio.to_thread(ours.recv))[0] == "progress":
            assert on_progress
            on_progress(message[1])
    except (EOFError, OSError):
        raise ServiceError("the process that worked on it has failed; the server's log says why") from None
    finally:
        process.kill()
    kind, value = message
    if kind != "result":
        raise (InputError if kind == "refused" else ServiceError)(value)
    result: Result = value
    return result


def _work(pipe: Connection, tells_progress: bool) -> None:
    signal(SIGINT, SIG_IGN)  # Ctrl-C is the parent's to answer
    if hasattr(os, "nice"):
        os.nice(_WITH_PROGRESS if tells_progress else _NICENESS)
    collect_rarely()
    work, arguments = pipe.recv()
    more = [lambda steps: pipe.send(("progress", steps))] * tells_progress
    try:
        pipe.send(("result", work(*arguments, *more)))
    except (InputError, ServiceError) as error:
        pipe.send(("refused" if isinstance(error, InputError) else "failed", str(error)))
