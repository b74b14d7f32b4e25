"""The way to one service: its addresses, credentials, retries and fail-over."""
import ipaddress
import os
import shutil
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import grpc
from google.protobuf import symbol_database
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.message import Message

from .errors import SlinkyError, from_rpc
from .exchange import Exchange

FilePath = str | os.PathLike[str]

# How long to try a service that has not answered yet, which is mostly a wrong address.
_CONNECT_SECONDS = 1.0

_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    # A new channel then connects at once, rather than inheriting a failed one's back-off.
    ("grpc.use_local_subchannel_pool", 1),
    # Despite its name, how long to wait for a connection.
    ("grpc.min_reconnect_backoff_ms", 5_000),
    # A server whose machine has gone says nothing, so a quiet call asks whether it is there.
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
]


def _load_methods() -> dict[str, tuple[str, str, Any]]:
    """For each method's name: its path, its kind such as "unary_stream", and its reply's class."""
    methods = {}
    for name in ("inference", "job", "model", "scenario", "training"):
        module = import_module(f".v1.{name}_service_pb2", __package__)
        file = FileDescriptorProto.FromString(module.DESCRIPTOR.serialized_pb)
        for service in file.service:
            for method in service.method:
                sides = (method.client_streaming, method.server_streaming)
                methods[method.name] = (
                    f"/{file.package}.{service.name}/{method.name}",
                    "_".join("stream" if streams else "unary" for streams in sides),
                    symbol_database.Default().GetSymbol(method.output_type.lstrip(".")),
                )
    return methods


_METHODS = _load_methods()


def _is_local(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return address.startswith("unix:") or host == "localhost"


def _start_private_server() -> str:
    """Has the command line make sure that the user's server runs, and gives its address."""
    program = shutil.which(os.environ.get("SLINKY_CLI", "slinky"))
    if program is None:
        raise SlinkyError(
            "no server is named, and the program `slinky` is not on the PATH to start one; "
            "give an address, or set SLINKY_SERVER or SLINKY_CLI",
            "FAILED_PRECONDITION",
        )
    done = subprocess.run([program, "server", "start"], capture_output=True, text=True)
    if done.returncode != 0:
        raise SlinkyError(done.stderr.strip(), "FAILED_PRECONDITION")
    return done.stdout.strip()


def tls_credentials(tls: bool | None, *files: FilePath | None) -> grpc.ChannelCredentials | None:
    """From the authority, key and certificate files, or else from the environment."""
    variables = ("SLINKY_TLS_CA", "SLINKY_TLS_KEY", "SLINKY_TLS_CERT")
    paths = [file or os.environ.get(variable) for file, variable in zip(files, variables)]
    if bool(paths[1]) != bool(paths[2]):
        raise ValueError("a client certificate and its key go together; give both or neither")
    if tls is None:
        tls = any(paths) or os.environ.get("SLINKY_TLS", "") not in ("", "0", "false")
    if not tls:
        return None
    return grpc.ssl_channel_credentials(*(Path(p).read_bytes() if p else None for p in paths))


class Connection:
    """Thread-safe. Without addresses it uses the user's private server."""

    def __init__(
        self,
        addresses: Sequence[str],
        token: str,
        credentials: grpc.ChannelCredentials | None,
        insecure: bool,
        retry_seconds: float,
    ) -> None:
        remote = [address for address in addresses if not _is_local(address)]
        if token and remote and credentials is None and not insecure:
            raise ValueError(f"the token would go to {remote[0]} in clear; use tls or insecure")
        if not (token.isascii() and token.isprintable()):
            raise ValueError("the token has characters that a header cannot carry")
        self._addresses = list(addresses)
        self._metadata = [("authorization", f"Bearer {token}")] if token else []
        self._credentials = credentials if addresses else None
        self._retry_seconds = retry_seconds
        self._answered = False
        self._failures = 0
        self._channel: grpc.Channel | None = None
        self._lock = threading.Lock()

    def close(self) -> None:
        with self._lock:
            if self._channel is not None:
                self._channel.close()
            self._channel = None

    def call(self, method: str, request: Message, reply_class: Any = None) -> Any:
        """A unary call that is harmless to repeat. `reply_class` may be a packed twin."""
        (reply,) = self.retry(lambda invoke: iter([invoke(request)]), method, reply_class)
        return reply

    def call_once(self, method: str, requests: Message | Iterator[Message]) -> Any:
        """A call that must not happen twice. Use it once another has found a server."""
        try:
            return self._invoker(self._open(), method)(requests)
        except grpc.RpcError as error:
            raise from_rpc(error) from None

    def stream(self, method: str, request: Message, reply_class: Any = None) -> Iterator[Any]:
        """A stream of replies. Each try sends `request` as it then is, to go on from there."""

        def attempt(invoke: Callable[..., Any]) -> Iterator[Any]:
            replies = invoke(request)
            try:
                yield from replies
            finally:
                replies.cancel()

        return self.retry(attempt, method, reply_class)

    def exchange(self, method: str) -> Exchange:
        """A two-way stream, which is not resumed. Use it once another call has found a server."""
        return Exchange(self._open(), _METHODS[method][0], self._metadata)

    def retry(
        self, attempt: Callable[[Callable[..., Any]], Iterator[Any]], method: str, reply_class: Any
    ) -> Iterator[Any]:
        """Yields from `attempt`, and starts it again while the service is unavailable."""
        failures, since = 0, 0.0
        while True:
            channel = self._open()
            try:
                for reply in attempt(self._invoker(channel, method, reply_class)):
                    self._answered, failures = True, 0
                    yield reply
                return
            except grpc.RpcError as error:
                if error.code() != grpc.StatusCode.UNAVAILABLE:
                    raise from_rpc(error) from None
                # A slinkyd that says so itself, as in a NATS election, is worth waiting for.
                self._answered |= "slinky-answered" in dict(error.trailing_metadata() or ())
                self._abandon(channel)
                since = since if failures else time.monotonic()
                failures += 1
                self._pause_or_give_up(failures, since, error)

    def _pause_or_give_up(self, failures: int, since: float, error: grpc.RpcError) -> None:
        rounds, rest = divmod(failures, len(self._addresses) or 1)
        if rest:
            return
        patience = self._retry_seconds
        if not self._answered:
            patience = min(patience, _CONNECT_SECONDS)
        if time.monotonic() - since >= patience:
            where = ", ".join(self._addresses) or "the private server"
            raise SlinkyError(f"cannot reach {where}: {error.details()}", "UNAVAILABLE") from None
        time.sleep(min(0.05 * rounds**2, 1.0))

    def _invoker(
        self, channel: grpc.Channel, method: str, reply_class: Any = None
    ) -> Callable[..., Any]:
        path, kind, reply = _METHODS[method]
        call = getattr(channel, kind)(
            path, lambda m: m.SerializeToString(), (reply_class or reply).FromString
        )
        return lambda request: call(request, metadata=self._metadata)

    def _open(self) -> grpc.Channel:
        with self._lock:
            if self._channel is None:
                addresses = self._addresses or [_start_private_server()]
                address = addresses[self._failures % len(addresses)]
                options = [
                    *_CHANNEL_OPTIONS,
                    ("grpc.enable_http_proxy", int(not _is_local(address))),
                ]
                if self._credentials is None:
                    self._channel = grpc.insecure_channel(address, options)
                else:
                    self._channel = grpc.secure_channel(address, self._credentials, options)
            return self._channel

    def _abandon(self, channel: grpc.Channel) -> None:
        """Moves on to the next address. Other threads' calls may still use the old channel."""
        with self._lock:
            if channel is self._channel:
                self._channel = None
                self._failures += 1
