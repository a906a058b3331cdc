"""Serves the page and its API."""

import asyncio
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress

from aiohttp import web
from aiohttp.typedefs import Handler

from ...models.common.errors import InputError
from ...models.common.fields import Closed
from ...stream.core.errors import ServiceError
from ...stream.service.event_loop import on_signals
from ...stream.service.monitoring import listen
from ..sources.source import PlanSource
from ..views.answers import Error
from .access import Access, HttpError
from .api import Api
from .bodies import read_json
from .feeding import Feeding
from .managing import MANAGERS_PAGES, Managing
from .openapi import document
from .pages import PAGES, Pages
from .phones import Phones
from .setting_up import SettingUp

MAX_BODY = 64 * 1024
_FIRST_PORT = 8080
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class SignIn(Closed):
    token: str = ""


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    response.headers.setdefault("Cache-Control", "no-cache, private")


def _as_http(error: HttpError | InputError | ServiceError | web.HTTPClientError) -> HttpError:
    if isinstance(error, InputError):
        return HttpError(400, str(error), error.code)
    if isinstance(error, ServiceError):
        return HttpError(503, str(error))
    if isinstance(error, web.HTTPRequestEntityTooLarge):
        return HttpError(413, f"a request holds at most {MAX_BODY:,} bytes; send large events to /api/feed")
    if isinstance(error, web.HTTPClientError):
        return HttpError(error.status, f"{error.reason.lower()}; the manual's page HTTP API lists the routes")
    return error


def application(api: Api, access: Access) -> web.Application:
    pages = Pages()

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            access.check(request)
            if request.path.startswith("/api/"):
                await api.source.started()
            return await handler(request)
        except (HttpError, InputError, ServiceError, web.HTTPClientError) as error:
            refusal = _as_http(error)
        if refusal.status == 401 and request.path in (*PAGES, *MANAGERS_PAGES):
            return pages.file("login.html", refusal.status)
        answer: Error = {"error": str(refusal), "code": refusal.code}
        return web.json_response(answer, status=refusal.status)

    async def openapi(_: web.Request) -> web.Response:
        return web.json_response(document())

    async def login(request: web.Request) -> web.Response:
        return access.sign_in(request, SignIn.parse(await read_json(request)).token.strip())

    async def logout(request: web.Request) -> web.Response:
        return await access.sign_out(request)

    app = web.Application(middlewares=[guarded], client_max_size=MAX_BODY)
    app.on_response_prepare.append(_add_headers)
    app.add_routes(pages.routes())
    app.add_routes([web.post("/login", login), web.delete("/login", logout), web.get("/api/openapi.json", openapi)])
    app.add_routes([*api.routes(), *Phones(api).routes(), *Feeding(api).routes(), *SettingUp(api).routes()])
    app.add_routes(Managing(api).routes())
    return app


async def serve(
    source: PlanSource,
    access: Access,
    port: int | None,
    announce: Callable[[str], None],
    routes: Sequence[web.RouteDef] = (),
) -> None:
    """Serve until SIGTERM or Ctrl-C, with any further `routes`."""
    sys.setswitchinterval(0.001)  # a planning thread would otherwise hold each request up many times 5 ms
    api, stopped = Api(source, access), asyncio.Event()
    (app := application(api, access)).add_routes(routes)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1, handler_cancellation=True)
    await runner.setup()
    on_signals(stopped.set, signal.SIGTERM)
    tasks: list[asyncio.Task[object]] = []
    try:
        announce(await listen(runner, access.host, port, _FIRST_PORT, "--port"))
        tasks = [asyncio.create_task(work) for work in (source.run(), stopped.wait(), api.pushes.run(), _warm_up(api))]
        done, _ = await asyncio.wait(tasks[:3], return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    finally:
        for task in tasks:
            task.cancel()
        # The source ends first, so that the requests in hand get their answers.
        await asyncio.gather(*tasks, return_exceptions=True)
        await runner.cleanup()
        api.questions.shutdown(wait=False, cancel_futures=True)


async def _warm_up(api: Api) -> None:
    while True:
        with suppress(ServiceError):
            await api.source.started()
            api.questions.submit(api.source.warm_up)
            return
