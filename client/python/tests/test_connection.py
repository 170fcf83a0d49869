"""Lost replicas, TLS, tokens and Unix sockets."""

import tempfile
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

import lrlm
from harness import eventually, run
from speech import SENTENCES
from test_calls import LATTICE
from test_decoder import walk


def futures(decoder, states):
    return np.array([following.dense(len(decoder.tokens)) for following in decoder.predict(states)])


def assert_same(after, before):
    # The order of a sum, and so its last bit, depends on what the server has cached.
    np.testing.assert_allclose(after, before, rtol=0, atol=1e-12)


def test_hypotheses_survive_a_killed_replica(connect, start_server):
    first, second = start_server(model="open"), start_server(model="open")
    client = connect(f"{first.address}, {second.address}")
    decoder = client.decode(word_lists={"contacts": ["zelda quill"]})
    states = [walk(decoder, text)[0] for text in [*SENTENCES, "call zelda", "call", ""]]
    before = futures(decoder, states)
    first.kill()
    assert_same(futures(decoder, states), before)
    assert second.metric("lrlm_live_states") == len(set(states) - {decoder.start})
    assert walk(decoder, "call zelda")[0] is states[-3]


def test_a_long_prefix_is_rebuilt_over_several_frames(connect, start_server):
    first, second = start_server(model="open"), start_server(model="open")
    decoder = connect(f"{first.address},{second.address}").decode()
    states = [walk(decoder, "dial " + "one two " * 550 + end)[0] for end in ("", "please")]
    before = futures(decoder, states)
    first.kill()
    assert_same(futures(decoder, states), before)


def test_calls_move_to_the_next_replica(connect, start_server):
    first, second, third = start_server(), start_server(), start_server()
    client = connect(f"{first.address},{second.address},{third.address}")
    [before] = client.score(["call home"])
    first.kill()
    assert client.score(["call home"])[0].log_prob == before.log_prob
    second.kill()
    assert client.rescore(LATTICE)[0].text == "turn on the fan"


@pytest.fixture
def unix_address():
    # A socket's path must be short.
    with tempfile.TemporaryDirectory() as folder:
        yield f"unix:{folder}/lrlm.sock"


def test_a_decoder_waits_for_a_restart(connect, start_server, unix_address):
    server = start_server("--drain-timeout", "0", listen=unix_address)
    decoder = connect(unix_address).decode()
    states = [walk(decoder, "turn on the")[0]]
    before = futures(decoder, states)
    server.process.terminate()
    server.process.wait()
    with ThreadPoolExecutor() as pool:
        restart = pool.submit(start_server, listen=unix_address)
        assert_same(futures(decoder, states), before)
        restart.result()


def test_a_stream_closed_as_idle_is_rebuilt(connect, start_server):
    server = start_server("--idle-timeout", "0.5")
    decoder = connect(server.address).decode()
    states = [walk(decoder, "turn")[0]]
    before = futures(decoder, states)
    eventually(lambda: server.metric("lrlm_streams") == 0)
    assert_same(futures(decoder, states), before)


def test_another_version_of_the_model_is_not_mixed_in(connect, start_server, models, tmp_path):
    (tmp_path / "home.lrlm").write_bytes((models / "strict.lrlm").read_bytes())
    first, second = start_server(), start_server(model=tmp_path / "home")
    client = connect(f"{first.address},{second.address}")
    decoder = client.decode()
    first.kill()
    with pytest.raises(lrlm.ModelChanged):
        decoder.predict([decoder.start])
    assert "timer" in client.decode().tokens


def test_patience_runs_out(connect, start_server):
    server = start_server()
    client = connect(server.address, retry_for=0.2)
    client.list_models()
    server.kill()
    with pytest.raises(lrlm.Unreachable, match=server.address):
        client.list_models()


def test_a_unix_socket_and_a_token(connect, start_server, unix_address):
    start_server("--token", "sesame", listen=unix_address)
    assert "lamp" in connect(unix_address, token="sesame\n").decode().tokens
    for token in (None, "wrong"):
        client = connect(unix_address, token=token, retry_for=0)
        # The refusal of a stream races with its first message.
        for call in (client.list_models, *[client.decode] * 50):
            with pytest.raises(lrlm.Refused) as refusal:
                call()
            assert refusal.value.code == grpc.StatusCode.UNAUTHENTICATED


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pem")
    for name in ("ca", "server", "client"):
        command = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
        command += f" -subj /CN={name} -keyout {name}.key -out {name}.pem"
        if name != "ca":
            command += " -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
            command += f" -addext subjectAltName=DNS:{name}.test"
        run(*command.split(), cwd=folder)
    return folder


def test_mutual_tls(connect, start_server, pem):
    flags = ["--tls-cert", pem / "server.pem", "--tls-key", pem / "server.key"]
    plain, mutual = start_server(*flags), start_server(*flags, "--tls-client-ca", pem / "ca.pem")
    anonymous = lrlm.Tls(pem / "ca.pem", server_name="server.test")
    known = lrlm.Tls(pem / "ca.pem", pem / "client.pem", pem / "client.key", "server.test")
    assert "lamp" in connect(plain.address, tls=anonymous).decode().tokens
    assert "lamp" in connect(mutual.address, tls=known).get_model().vocabulary
    for server, tls in [(mutual, anonymous), (plain, None), (plain, lrlm.Tls(pem / "ca.pem"))]:
        with pytest.raises(lrlm.Unreachable):
            connect(server.address, tls=tls, retry_for=0).list_models()


@pytest.mark.parametrize(
    ("address", "options", "cause"),
    [
        ("localhost", {}, "HOST:PORT"),
        ("localhost:1,", {}, "HOST:PORT"),
        ("https://localhost:1", {}, "asks for TLS"),
        ("http://localhost:1", {"tls": lrlm.Tls()}, "plain text"),
        ("localhost:1", {"token": "two words"}, "token"),
        ("localhost:1", {"tls": lrlm.Tls(key="key.pem")}, "both"),
        ("localhost:1", {"tls": lrlm.Tls(lrlm.__file__)}, "not a PEM file"),
    ],
)
def test_bad_options_are_refused_before_connecting(address, options, cause):
    with pytest.raises(ValueError, match=cause):
        lrlm.Client(address, **options)
