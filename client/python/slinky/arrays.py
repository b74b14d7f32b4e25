"""Moves arrays of numbers in and out of messages without a Python loop.

Protobuf writes a list of doubles exactly as it writes the bytes of those doubles. So every message
of the API has a twin here, the same on the wire, whose lists of doubles are fields of bytes, which
NumPy reads and writes whole.
"""
from functools import cache
from typing import Any

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.descriptor import FileDescriptor
from google.protobuf.message import Message
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

_LITTLE_ENDIAN_DOUBLE = np.dtype("<f8")
_Field = descriptor_pb2.FieldDescriptorProto
_POOL: Any = descriptor_pool.DescriptorPool()


@cache
def _add_twins(file: FileDescriptor) -> None:
    for dependency in file.dependencies:
        _add_twins(dependency)
    twin = descriptor_pb2.FileDescriptorProto.FromString(file.serialized_pb)
    for message in twin.message_type:
        for field in message.field:
            if field.type == _Field.TYPE_DOUBLE and field.label == _Field.LABEL_REPEATED:
                field.type, field.label = _Field.TYPE_BYTES, _Field.LABEL_OPTIONAL
    _POOL.Add(twin)


@cache
def packed(message: Any) -> Any:
    """The twin of a message's class."""
    _add_twins(message.DESCRIPTOR.file)
    descriptor = _POOL.FindMessageTypeByName(message.DESCRIPTOR.full_name)
    # Protobuf 4.22 replaced the factory by a function.
    factory: Any = message_factory
    if hasattr(factory, "GetMessageClass"):
        return factory.GetMessageClass(descriptor)
    return factory.MessageFactory(_POOL).GetPrototype(descriptor)


def repack(message: Message) -> Any:
    """A message as its twin."""
    kind: Any = type(message)
    return packed(kind).FromString(message.SerializeToString())


def unpack(numbers: bytes, *shape: int) -> Array:
    """A twin's field as an array of the caller's own."""
    return np.frombuffer(bytearray(numbers), _LITTLE_ENDIAN_DOUBLE).reshape(shape)


def pack(name: str, values: ArrayLike | None, *shape: int) -> bytes:
    """Values for a twin's field, broadcast to `shape`. None leaves it empty."""
    if values is None:
        return b""
    array = np.asarray(values, _LITTLE_ENDIAN_DOUBLE)
    if array.shape == shape:
        return array.tobytes()
    # One value may stand for all copies or steps, but a row is always given whole.
    if array.shape != shape[1:]:
        raise ValueError(f"{name}: the shape {array.shape} is neither {shape} nor {shape[1:]}")
    return np.broadcast_to(array, shape).tobytes()
