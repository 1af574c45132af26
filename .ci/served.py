"""Check that an installed `household-abm serve` sends its page and all the package's assets.

Run it with the environment's own Python, from outside the checkout.
"""

import json
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from threading import Timer
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

from websockets.sync.client import connect

SOURCE = Path(__file__).parents[1] / "household_abm"
PATIENCE = 120


def check_page(address: str) -> int:
    """Fetch the page, and count the scripts and styles that come with it."""
    fetch = build_opener(ProxyHandler({})).open
    page = fetch(address).read().decode()
    assert "<title>household-abm</title>" in page, page
    links = re.findall(r'<(?:script|link)[^>]* (?:src|href)="(/[^/"][^"]*)"', page)
    assert any(link.startswith("/_solara/cdn/") for link in links), links
    for link in links:
        with fetch(urljoin(address, link)) as response:
            assert response.read(), f"{link} is empty"
    return len(links)


def rendered(address: str) -> str:
    """Return all that the page's widgets hold. Templates and styles travel this way, not by GET."""
    url = address.replace("http", "ws", 1) + "/jupyter/api/kernels/ci/channels?session_id=ci"
    cookie = {"Cookie": "solara-session-id=ci"}
    with connect(url, additional_headers=cookie, proxy=None, max_size=None) as socket:
        for kind, content in (
            ("comm_open", {"target_name": "solara.control", "data": {}}),
            ("comm_msg", {"data": {"method": "run", "args": {"path": "/", "dark": False}}}),
        ):
            header = {"msg_type": kind, "msg_id": kind, "session": "ci"}
            message = {
                "header": header,
                "channel": "shell",
                "content": {"comm_id": "ci", **content},
            }
            socket.send(json.dumps(message))
        received = ""
        while '"method": "finished"' not in received:
            reply = socket.recv()
            received += reply if isinstance(reply, str) else reply.decode(errors="replace")
    return received


def check_assets(address: str) -> int:
    """Count the .vue and .css files of the source, each of which must be installed and sent."""
    assets = [p.relative_to(SOURCE) for p in SOURCE.rglob("*") if p.suffix in (".vue", ".css")]
    assert assets, f"no assets in {SOURCE}"
    sent = rendered(address)
    for asset in assets:
        text = files("household_abm").joinpath(*asset.parts).read_text(encoding="utf-8")
        assert json.dumps(text)[1:-1] in sent, f"{asset} was not sent"
    return len(assets)


def main() -> None:
    command = [Path(sys.prefix, "bin", "household-abm"), "serve", "--port", "0", "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        # Ending the server also ends any wait for it.
        watchdog = Timer(PATIENCE, server.kill)
        watchdog.start()
        try:
            announced = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())
            assert announced, "the server gave no address"
            linked, own = check_page(announced[0]), check_assets(announced[0])
        finally:
            watchdog.cancel()
            server.kill()
    print(f"served the page, {linked} linked files and {own} assets of the package")


if __name__ == "__main__":
    main()
