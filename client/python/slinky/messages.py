"""Fills the API's messages from plain Python values."""
import json
import os
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from google.protobuf import json_format
from google.protobuf.descriptor import EnumDescriptor
from google.protobuf.message import Message

M = TypeVar("M", bound=Message)


def _plain(value: object) -> object:
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    if isinstance(value, Message):
        return json_format.MessageToDict(value, preserving_proto_field_name=True)
    if isinstance(value, range):
        return list(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent to the server")


def to_json(value: object) -> str:
    """Also takes NumPy values and messages, at any depth."""
    return json.dumps(value, default=_plain, ensure_ascii=False)


def _enum_name(field: str, enum: EnumDescriptor, given: str) -> str:
    prefix = enum.values[0].name.removesuffix("UNSPECIFIED")
    name = prefix + given.upper().removeprefix(prefix)
    if name not in enum.values_by_name:
        choices = ", ".join(each.name.removeprefix(prefix).lower() for each in enum.values[1:])
        raise ValueError(f"{field}: {given!r} is none of {choices}")
    return str(name)


def fill(message: M, values: Mapping[str, Any]) -> M:
    """Sets fields by name. None leaves one alone, and an enum's value may be short, as "der"."""
    plain = json.loads(
        to_json({name: value for name, value in values.items() if value is not None})
    )
    for name, value in plain.items():
        field = message.DESCRIPTOR.fields_by_name.get(name)
        if field is not None and field.enum_type is not None:
            if isinstance(value, str):
                plain[name] = _enum_name(name, field.enum_type, value)
            elif isinstance(value, list):
                plain[name] = [_enum_name(name, field.enum_type, each) for each in value]
    try:
        json_format.ParseDict(plain, message)
    except json_format.ParseError as error:
        raise ValueError(str(error)) from None
    return message
