import asyncio
import gc
import os
import re
import socket
import sys
import time
from urllib.parse import urlsplit

import psutil
import pytest

from simharq.explorer.answers import Answer
from simharq.explorer.workers import Workers
from support import cli, five_hop

pytest.importorskip("bokeh")
from tornado.httpclient import AsyncHTTPClient

from simharq.explorer.server import listening

UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket"}


def served(visit, **changes):
    async def unanswered(*question):
        return Answer(None)

    async def run():
        async with listening(five_hop(**changes), 0, unanswered) as address:

            async def get(path="", **headers):
                client = AsyncHTTPClient()
                return await client.fetch(address + path, headers=headers, raise_error=False)

            await visit(get, urlsplit(address).port)

    asyncio.run(run())


def test_it_listens_on_loopback_and_answers_its_own_page_alone():
    async def visit(get, port):
        ends = [c.laddr for c in psutil.Process().net_connections() if c.status == "LISTEN"]
        assert [end.ip for end in ends if end.port == port] == ["127.0.0.1"]
        for host in (f"127.0.0.1:{port}", f"localhost:{port}"):
            assert (await get(Host=host, Origin=f"http://{host}")).code == 200
        for path in ("", "ws", "autoload.js", "metadata", "static/js/bokeh.min.js"):
            for foreign in (
                {"Host": f"other.invalid:{port}"},
                {"Origin": "http://other.invalid"},
                {"Origin": f"http://127.0.0.1:{port + 1}"},
                {"Origin": "null"},
                {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
            ):
                assert (await get(path, **foreign | (UPGRADE if path == "ws" else {}))).code == 403

    served(visit)


def test_the_page_loads_nothing_from_elsewhere_and_a_name_stays_text(monkeypatch):
    monkeypatch.setenv("BOKEH_RESOURCES", "cdn")

    async def visit(get, port):
        page = (await get()).body.decode()
        assert "<h1>&lt;i&gt;{{ 6 * 7 }}</h1>" in page
        assert "<i>" not in page
        links = re.findall(r'(?:src|href)="([^"]*)"', page)
        assert links
        assert all(re.match("/?static/", link) for link in links)

    served(visit, name="<i>{{ 6 * 7 }}", description="<i>")


def test_a_busy_or_bad_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        said = cli("explore", "--no-browser", "--port", port, status=2).stderr
    assert f"port {port} is in use" in said
    assert "--port" in cli("explore", "--no-browser", "--port", 70000, status=2).stderr


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    assert "pip install '.[explore]'" in cli("explore", status=2).stderr


def test_a_worker_is_replaced_if_its_answer_is_unwanted_or_it_dies(caplog):
    async def run():
        workers = Workers(1)
        serving = asyncio.create_task(workers.serve())
        first = (await workers.ask(os.getpid)).value
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(workers.ask(time.sleep, 600), 0.1)
        assert "was lost" in (await workers.ask(os._exit, 1)).messages[0]
        assert not psutil.pid_exists(first)
        serving.cancel()

    asyncio.run(asyncio.wait_for(run(), 200))
    gc.collect()
    assert caplog.text == ""
