"""A two-way stream on which each request gets one reply, as sessions, batches and rollouts use."""
import queue
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import grpc
from grpc._cython import cygrpc

from .errors import SlinkyError, from_code, from_rpc

Metadata = Sequence[tuple[str, str]]


class _ThreadedCall:
    """By gRPC's public interface, which hands every message to and from two threads of its own."""

    def __init__(self, channel: grpc.Channel, path: str, metadata: Metadata) -> None:
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._replies = channel.stream_stream(path)(
            iter(self._requests.get, None), metadata=metadata
        )

    def ask(self, request: bytes) -> bytes:
        self._requests.put(request)
        try:
            reply: bytes = next(self._replies)
        except grpc.RpcError as error:
            raise from_rpc(error) from None
        return reply

    def cancel(self) -> None:
        self._requests.put(None)
        self._replies.cancel()


class _DirectCall:
    """On the caller's own thread, as gRPC makes its blocking unary calls. That halves the time of a
    round trip, but the interface is gRPC's inner one, so the public one stands by."""

    def __init__(self, channel: Any, path: str, metadata: Metadata) -> None:
        begin = (cygrpc.SendInitialMetadataOperation(metadata, 0),)
        head = (cygrpc.ReceiveInitialMetadataOperation(0),)
        end = (cygrpc.ReceiveStatusOnClientOperation(0),)
        batches = ((begin, "begin"), (head, "head"), (end, "end"))
        flags = cygrpc.PropagationConstants.GRPC_PROPAGATE_DEFAULTS
        self._call = channel._channel.segregated_call(
            flags, path.encode(), None, None, metadata, None, batches
        )
        self._due = {tag for _, tag in batches}
        self._status = SlinkyError("the stream has ended", "CANCELLED")

    def ask(self, request: bytes) -> bytes:
        receive = cygrpc.ReceiveMessageOperation(0)
        if "end" in self._due and self._call.operate(
            (cygrpc.SendMessageOperation(request, 0), receive), "reply"
        ):
            self._due.add("reply")
            self._await("reply")
            reply: bytes | None = receive.message()
            if reply is not None:
                return reply
        self._await("end")
        raise self._status

    def cancel(self) -> None:
        if self._due:
            self._call.cancel(cygrpc.StatusCode.cancelled, "closed")
        # gRPC frees a call once all its events have been taken.
        for tag in list(self._due):
            self._await(tag)

    def _await(self, tag: str) -> None:
        while tag in self._due:
            try:
                event = self._call.next_event()
            except BaseException:
                self._due.clear()  # gRPC has cancelled and freed the call.
                raise
            self._due.remove(event.tag)
            if event.tag == "end":
                status = event.batch_operations[0]
                self._status = from_code(status.code(), status.details())


class Exchange:
    """Not thread-safe. It ends with `close`, with an error of the call, or when it is collected."""

    def __init__(self, channel: grpc.Channel, path: str, metadata: Metadata) -> None:
        self._call: _DirectCall | _ThreadedCall
        try:
            self._call = _DirectCall(channel, path, metadata)
        except (AttributeError, TypeError):
            self._call = _ThreadedCall(channel, path, metadata)
        self._name = path.rpartition("/")[2].lower()
        self._finalizer = weakref.finalize(self, self._call.cancel)

    @property
    def is_open(self) -> bool:
        return self._finalizer.alive

    def ask(self, request: Any, parse: Callable[[bytes], Any]) -> Any:
        if not self.is_open:
            raise SlinkyError(f"the {self._name} has ended; open a new one", "FAILED_PRECONDITION")
        try:
            return parse(self._call.ask(request.SerializeToString()))
        except BaseException:
            # After an interruption too, since the next reply would answer the wrong request.
            self.close()
            raise

    def close(self) -> None:
        self._finalizer()
