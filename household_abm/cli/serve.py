"""The `serve` command."""

import ipaddress
import os
import socket
import webbrowser
from typing import Annotated

import typer

from household_abm.cli import options, terminal
from household_abm.cli.choice import choose
from household_abm.errors import InputError


def serve(
    name: Annotated[str | None, typer.Argument(metavar="[MODEL]", help=options.MODEL_HELP)] = None,
    settings: options.Settings = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The first seed; by default 1.")
    ] = None,
    code: options.Code = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port; 0 takes any free one.")
    ] = 8765,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. The page has no password.")
    ] = "127.0.0.1",
    no_open: Annotated[bool, typer.Option("--no-open", help="Do not open a browser.")] = False,
) -> None:
    """Build a model in the browser, watch its epidemic, and compare policies.

    Without a MODEL it opens on general, as a small town; or on ball-sir if there is a --set.
    """
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        bound = ipaddress.ip_address(address)

        from household_abm.viz.app import server
        from household_abm.viz.app.launch import prepare
        from household_abm.viz.app.starter import TOWN

        name = name or ("ball-sir" if settings else "general")
        choice = choose(name, settings, code, TOWN if name == "general" else None)

        with terminal.progress(lambda: "Building the first model"), choice.naming():
            launch = prepare(
                name,
                choice.model_class,
                choice.keywords,
                seed=choice.seed if seed is None else seed,
                code=choice.code,
                scenario=bool(choice.source),
                local=bound.is_loopback,
                policies=choice.policies,
            )
        shown = "localhost" if bound.is_unspecified else address
        url = f"http://[{shown}]:{port}" if ":" in shown else f"http://{shown}:{port}"

        def announce() -> None:
            terminal.say(f"The dashboard is at {url} (Ctrl+C stops it)")
            if not bound.is_loopback:
                terminal.tell(f"Anyone who can reach {address} can use it: there is no password.")
            if not no_open:
                webbrowser.open(url)

        server.run(launch, listener, announce)


def _listen(host: str, port: int) -> socket.socket:
    if not host.strip():
        raise InputError("--host needs an address, such as 127.0.0.1")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such address"
        raise InputError(
            f"cannot listen on {host}, port {port} ({cause}); choose another --port or --host"
        ) from None
    # Connections inherit this. Without it each small update can wait 40 ms for the one before.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
