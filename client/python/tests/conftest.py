import asyncio
import inspect

import pytest

import lrlm
from harness import BINARY, ROOT, Server, run

HOME = """
%slot CONTACT
S -> "turn" SWITCH NP [0.6] | "call" CONTACT [0.4]
SWITCH -> "on" [0.75] | "off" [0.25]
NP -> "the" THING [0.8] | NP "near" NP [0.2]
THING -> "lamp" [0.5] | "fan" [0.3] | "café" [0.2]
CONTACT -> "home" [1.0]
"""


@pytest.fixture(scope="session")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    (folder / "home.pcfg").write_text(HOME, encoding="utf-8")
    grammar, corpus = ROOT / "models/assistant.gram", ROOT / "models/assistant.txt"
    run(BINARY, "compile", "home.pcfg", "-o", "home.lrlm", cwd=folder)
    run(BINARY, "compile", grammar, "--corpus", corpus, "-o", "open.lrlm", cwd=folder)
    run(BINARY, "compile", grammar, "-o", "strict.lrlm", cwd=folder)
    return folder


@pytest.fixture(scope="session")
def server(models, tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("server") / "log", "-m", models)
    yield server
    server.kill()


@pytest.fixture
def start_server(models, tmp_path):
    """Starts servers that a test may kill, or whose metrics it alone moves."""
    servers = []

    def start(*flags, model="home", **options):
        log = tmp_path / f"{len(servers)}.log"
        servers.append(Server(log, "-m", models / f"{model}.lrlm", *flags, **options))
        return servers[-1]

    yield start
    for server in servers:
        server.kill()


class Awaited:
    """Awaits each method of an asyncio client or decoder, so that one test covers both kinds."""

    def __init__(self, inner, loop):
        self._inner, self._loop = inner, loop

    def __getattr__(self, name):
        member = getattr(self._inner, name)
        if not inspect.iscoroutinefunction(member):
            return member

        def call(*args, **kwargs):
            result = self._loop.run_until_complete(member(*args, **kwargs))
            return Awaited(result, self._loop) if name == "decode" else result

        return call


@pytest.fixture(params=["blocking", "asyncio", "blocking-relayed", "asyncio-relayed"])
def connect(request, monkeypatch):
    if request.param.endswith("relayed"):
        monkeypatch.setattr("lrlm._forks.claim_grpc", lambda: False)
    loop, clients = asyncio.new_event_loop(), []

    def connect(address, **options):
        if request.param.startswith("blocking"):
            clients.append(lrlm.Client(address, **options))
        else:
            clients.append(Awaited(lrlm.AsyncClient(address, **options), loop))
        return clients[-1]

    yield connect
    for client in clients:
        client.close()
    while tasks := asyncio.all_tasks(loop):
        loop.run_until_complete(asyncio.wait(tasks))
    loop.close()


@pytest.fixture
def client(connect, server):
    return connect(server.address)


@pytest.fixture
def blocking(server):
    with lrlm.Client(server.address) as client:
        yield client
