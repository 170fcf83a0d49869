"""Reaches one of several replicas, and repeats work on the next when one is lost."""

from __future__ import annotations

import os
import threading
import time
import weakref
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from . import _errors
from ._errors import Error, Unreachable
from ._transport import Blocking, Stream, Transport, run

T = TypeVar("T")
M = TypeVar("M", bound=Message)

_SERVICE = "/lrlm.v1.LanguageModel/"
_FIRST_PAUSE = 0.01
_LONGEST_PAUSE = 0.5
# Until a call has worked, a broken connection more likely means wrong options than a lost replica.
_FIRST_CALL_PATIENCE = 1.0
_CHANNEL_OPTIONS = (
    # The server bounds its responses.
    ("grpc.max_receive_message_length", -1),
    # A replica that does not answer a ping counts as lost.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    # Despite its name, this is how long one try to connect may take.
    ("grpc.min_reconnect_backoff_ms", 5_000),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_http_proxy", 0),
)


@dataclass(frozen=True)
class Tls:
    """PEM files. Without `ca`, gRPC's default authorities are trusted."""

    ca: str | os.PathLike[str] | None = None
    certificate: str | os.PathLike[str] | None = None
    """The client's, for mutual TLS."""
    key: str | os.PathLike[str] | None = None
    server_name: str | None = None
    """The name in the server's certificate, if it is not the address's host."""


class Connection:
    def __init__(
        self,
        transport: Transport,
        addresses: str,
        tls: Tls | None,
        token: str | None,
        retry_for: float,
    ) -> None:
        self.transport = transport
        self._addresses = [_check_address(part.strip(), tls) for part in addresses.split(",")]
        self._credentials = _credentials(tls) if tls else None
        self._server_name = tls.server_name if tls else None
        self._metadata = () if token is None else (("authorization", _bearer(token)),)
        self._retry_for = retry_for
        self._channels: dict[str, Any] = {}
        self._streams: weakref.WeakSet[Stream] = weakref.WeakSet()
        self._lock = threading.Lock()
        self._current = 0
        self._has_worked = False
        self._is_closed = False
        if isinstance(transport, Blocking):
            _blocking_connections.add(self)

    async def retry(self, attempt: Callable[[], Awaitable[T]]) -> T:
        """Tries at once, then ever more slowly, then not at all."""
        failures, pause, first_failure = 0, _FIRST_PAUSE, 0.0
        while True:
            try:
                return await attempt()
            except Unreachable:
                failures += 1
                if failures == 1:
                    first_failure = time.monotonic()
                if failures <= len(self._addresses):
                    continue
                patience = self._retry_for
                if not self._has_worked:
                    patience = min(patience, _FIRST_CALL_PATIENCE)
                if time.monotonic() - first_failure >= patience:
                    raise
            await self.transport.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    async def unary(self, method: str, request: Message, response: type[M]) -> M:
        """Unary calls change nothing on the server, so each is safe to repeat."""
        body = request.SerializeToString()

        async def attempt() -> bytes:
            address, channel = self._channel()
            call = self.transport.unary(channel, _SERVICE + method, self._metadata, body)
            return await self.observe(address, call)

        return response.FromString(await self.retry(attempt))

    def open(self, method: str) -> Call:
        address, channel = self._channel()
        stream = self.transport.stream(channel, _SERVICE + method, self._metadata)
        with self._lock:
            self._streams.add(stream)
        return Call(self, address, stream)

    async def observe(self, address: str, outcome: Awaitable[T]) -> T:
        """Notes how a call went. After a loss, later calls go to the next address."""
        try:
            value = await outcome
        except grpc.RpcError as status:
            error = _errors.from_status(status.code(), status.details(), address)
        else:
            self._has_worked = True
            return value
        if isinstance(error, Unreachable):
            with self._lock:
                if self._addresses[self._current] == address:
                    self._current = (self._current + 1) % len(self._addresses)
        raise error

    async def close(self) -> None:
        self._is_closed = True
        await self.disconnect()

    async def disconnect(self) -> None:
        with self._lock:
            channels, self._channels = self._channels, {}
            streams = list(self._streams)
        # Closing an asyncio channel leaves its streams open in older versions of gRPC.
        for stream in streams:
            stream.close()
        for channel in channels.values():
            await self.transport.close(channel)

    def _channel(self) -> tuple[str, Any]:
        with self._lock:
            if self._is_closed:
                raise Error("the client is closed")
            address = self._addresses[self._current]
            if address not in self._channels:
                self._channels[address] = self._connect(address)
            return address, self._channels[address]

    def _connect(self, address: str) -> Any:
        options: list[tuple[str, int | str]] = list(_CHANNEL_OPTIONS)
        if address.startswith("unix:"):
            # gRPC would send the path as the authority, which a proxy may refuse.
            options.append(("grpc.default_authority", "localhost"))
        elif self._credentials is not None:
            if self._server_name:
                options.append(("grpc.ssl_target_name_override", self._server_name))
            return self.transport.grpc.secure_channel(address, self._credentials, options)
        return self.transport.grpc.insecure_channel(address, options)


class Call:
    """One stream to one replica."""

    def __init__(self, connection: Connection, address: str, stream: Stream) -> None:
        self._connection = connection
        self.address = address
        self._stream = stream

    def send(self, request: Message) -> None:
        self._stream.send(request.SerializeToString())

    def end_requests(self) -> None:
        self._stream.send(None)

    async def receive(self, response: type[M]) -> M | None:
        body = await self._connection.observe(self.address, self._stream.receive())
        return None if body is None else response.FromString(body)

    def close(self) -> None:
        self._stream.close()


def _check_address(address: str, tls: Tls | None) -> str:
    if address.startswith("unix:") and address != "unix:":
        return address
    target = address.removeprefix("https://" if tls else "http://")
    host, _, port = target.rpartition(":")
    if target.startswith("https://"):
        cause = "it asks for TLS, so pass tls=lrlm.Tls(...)"
    elif target.startswith("http://"):
        cause = "it asks for plain text, but TLS is on"
    elif not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        cause = "expected HOST:PORT or unix:PATH"
    else:
        return target
    raise ValueError(f"cannot use the address {address!r}: {cause}")


def _bearer(token: str) -> str:
    token = token.removeprefix("\ufeff").strip()
    if not token or not all("!" <= character <= "~" for character in token):
        raise ValueError("the token must be printable ASCII with no spaces, and not empty")
    return f"Bearer {token}"


def _credentials(tls: Tls) -> grpc.ChannelCredentials:
    if (tls.certificate is None) != (tls.key is None):
        raise ValueError("mutual TLS needs both a certificate and its key")
    return grpc.ssl_channel_credentials(_pem(tls.ca), _pem(tls.key), _pem(tls.certificate))


def _pem(path: str | os.PathLike[str] | None) -> bytes | None:
    if path is None:
        return None
    content = Path(path).read_bytes().removeprefix(b"\xef\xbb\xbf")
    if b"-----BEGIN " not in content:
        raise ValueError(f"{path} is not a PEM file")
    return content


_blocking_connections: weakref.WeakSet[Connection] = weakref.WeakSet()


def _disconnect_all() -> None:
    # A gRPC channel does not survive a fork, and pyctcdecode's batches run in forked workers.
    # Parent and child both reconnect, as they would after losing a replica.
    for connection in list(_blocking_connections):
        run(connection.disconnect())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_disconnect_all)
