"""Real forks. The `connect` fixture runs the other tests through a forked child's relay too."""

import asyncio
import gc
import multiprocessing
import os
import resource
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import grpc
import pytest

import lrlm
from harness import eventually
from lrlm import _forks
from test_decoder import walk


def in_child(work):
    """What `work` returns in a forked child, where any use of gRPC fails rather than hangs."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def main():
        grpc.insecure_channel = grpc.aio.insecure_channel = None
        theirs.send(work())

    child = context.Process(target=main)
    child.start()
    theirs.close()
    try:
        return ours.recv()
    finally:
        child.kill()
        child.join()


def test_parent_and_child_both_go_on_with_an_utterance(start_server):
    server = start_server()
    with lrlm.Client(server.address) as client, client.decode() as decoder:
        state, _ = walk(decoder, "turn on the")
        [fan] = decoder.look_up(["fan"])

        def step():
            return decoder.extend([(state, fan)])[0].log_prob

        def work():
            return step(), in_child(step), step()

        assert in_child(work) == (step(),) * 3
        eventually(lambda: server.metric("lrlm_streams") == 1)
        # Its stream was never lost, so it needs no new one.
        decoder._inner._connection.open = None
        assert step() < 0


def test_a_child_may_use_a_decoder_that_another_thread_was_using(start_server):
    server = start_server()
    with lrlm.Client(server.address) as client, ThreadPoolExecutor() as pool:
        decoder = client.decode()
        [call] = decoder.look_up(["call"])
        server.process.send_signal(signal.SIGSTOP)
        frame = pool.submit(decoder.look_up, ["call"])
        eventually(lambda: decoder._inner._call is None)

        def work():
            os.kill(server.process.pid, signal.SIGCONT)
            return decoder.look_up(["call"])

        assert in_child(work) == frame.result() == [call]


def test_closing_ends_a_childs_unary_calls(start_server):
    server = start_server()
    client = lrlm.Client(server.address)
    client.list_models()
    server.process.send_signal(signal.SIGSTOP)

    def work():
        with ThreadPoolExecutor() as pool:
            call = pool.submit(client.list_models)
            channels = client._inner._connection._channels
            eventually(lambda: channels and channels[server.address]._links)
            client.close()
            return str(call.exception())

    assert in_child(work) == "the client is closed"
    client.close()


def test_forks_do_not_disturb_calls_in_flight(server, blocking):
    stop = threading.Event()

    def keep_calling():
        while not stop.is_set():
            with lrlm.Client(server.address) as client, client.decode(model="home") as decoder:
                decoder.predict([decoder.start])

    def exit_status():
        child = os.fork()
        if not child:
            os._exit(0)
        return os.waitpid(child, 0)[1]

    blocking.list_models()
    with ThreadPoolExecutor() as pool:
        calls = pool.submit(keep_calling)
        try:
            statuses = {exit_status() for _ in range(200)}
        finally:
            stop.set()
        calls.result()
    assert statuses == {0}


def test_a_child_may_use_asyncio(server, blocking):
    [expected] = blocking.score(["call home"], model="home")

    async def main():
        async with lrlm.AsyncClient(server.address) as client:
            # More calls than the child has file descriptors.
            open_now = len(os.listdir("/dev/fd"))
            resource.setrlimit(resource.RLIMIT_NOFILE, (open_now + 200,) * 2)
            scores = [client.score(["call home"], model="home") for _ in range(400)]
            return {score.log_prob for [score] in await asyncio.gather(*scores)}

    assert in_child(lambda: asyncio.run(main())) == {expected.log_prob}


def test_a_child_finalises_nothing_of_its_parents():
    finalised = []

    class Resource:
        def __del__(self):
            finalised.append(True)

    class Owner:
        pass

    owners = [Owner()]
    _forks.pin(Resource(), owners[0])

    def drop():
        owners.clear()
        gc.collect()
        return len(finalised)

    assert in_child(drop) == 0
    assert drop() == 1


def test_a_killed_relay_is_replaced(blocking):
    decoder = blocking.decode(model="home")
    expected = walk(decoder, "turn on")[1]
    relays = []

    def spawn(*args, real=os.posix_spawn, **options):
        relays.append(real(*args, **options))
        return relays[-1]

    def work():
        with mock.patch("os.posix_spawn", side_effect=spawn):
            before = walk(decoder, "turn on")[1]
            os.kill(relays[0], signal.SIGKILL)
            os.waitpid(relays[0], 0)
            return before, walk(decoder, "turn on")[1], len(relays)

    assert in_child(work) == (expected, expected, 2)


def test_a_child_that_dies_leaves_no_stream(start_server):
    server = start_server()
    with lrlm.Client(server.address) as client:
        client.list_models()
        kept = []

        def work():
            kept.append(client.decode())
            return kept[0].tokens

        assert "lamp" in in_child(work)
        eventually(lambda: server.metric("lrlm_streams") == 0)


def test_a_refusal_survives_a_pool(blocking):
    def work():
        with pytest.raises(lrlm.Refused) as refusal:
            blocking.get_model("missing")
        return refusal.value

    blocking.list_models()
    assert in_child(work).code == grpc.StatusCode.NOT_FOUND
