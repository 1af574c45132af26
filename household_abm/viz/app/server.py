"""Solara's server, set up to work offline and to send nothing anywhere."""

import ipaddress
import os
import socket
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import uvicorn
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send

from household_abm.viz.app.launch import Launch

TABS = 50

launches: list[Launch] = []
"""Solara finds the page by its module's name, so the page finds its launch here."""


def run(launch: Launch, listener: socket.socket, announce: Callable[[], None]) -> None:
    """Serve the page until interrupted, and call `announce` once it can be opened."""
    launches.append(launch)

    class Server(uvicorn.Server):
        async def startup(self, sockets: Any = None) -> None:
            await super().startup(sockets)
            if self.started:
                announce()

    config = uvicorn.Config(
        own_pages_only(_solara_app(), local=launch.local),
        log_level="warning",
        lifespan="on",
        ws_max_size=2**20,
        ws_per_message_deflate=not launch.local,
        timeout_graceful_shutdown=2,
    )
    with suppress(KeyboardInterrupt):
        Server(config).run([listener])


def _solara_app() -> ASGIApp:
    os.environ["SOLARA_APP"] = "household_abm.viz.app.page"
    # Neither concerns the user: one is about Mesa's own page, the other about embedding.
    warnings.filterwarnings("ignore", r".*solara_viz\.py.*despite early return")
    warnings.filterwarnings("ignore", "Cookies with samesite=none")

    import solara.settings
    from solara.server import settings

    settings.telemetry.mixpanel_enable = False
    settings.main.mode = "production"  # which also makes no version check
    settings.theme.show_banner = False
    settings.theme.loader = "plain"
    settings.theme.title = "household-abm"
    settings.kernel.max_count = TABS
    settings.kernel.cull_timeout = "30m"
    solara.settings.assets.proxy = True

    from solara.server.starlette import app

    # Solara's own route would fetch from the internet any file that is not installed.
    assets = StaticFiles(directory=settings.assets.proxy_cache_dir)
    app.router.routes.insert(0, Mount("/_solara/cdn", assets))
    return app


def own_pages_only(app: ASGIApp, *, local: bool) -> ASGIApp:
    """Refuse what another site, open in the user's browser, asks of the server."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or _is_own(Headers(scope=scope), local):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            refusal = PlainTextResponse("Open the address that household-abm printed.", 403)
            await refusal(scope, receive, send)

    return guarded


def _is_own(headers: Headers, local: bool) -> bool:
    host = headers.get("host", "")
    try:
        if "origin" in headers and urlsplit(headers["origin"]).netloc != host:
            return False
        name = urlsplit(f"//{host}").hostname or ""
        return not local or name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
