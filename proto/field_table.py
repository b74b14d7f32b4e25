#!/usr/bin/python3
"""Writes what scenario.proto declares about its fields, for the code that does not link protobuf.

    field_table.py DESCRIPTOR_SET TABLE.cc TABLE.json

The C++ defines ScenarioDeclaration() of core/scenario/declarations.h. The JSON is the dashboard's.
"""
import json
import sys
from pathlib import Path
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

Field = descriptor_pb2.FieldDescriptorProto
Table = dict[str, dict[str, dict[str, Any]]]

TYPES = {
    Field.TYPE_DOUBLE: "number",
    Field.TYPE_INT32: "integer",
    Field.TYPE_BOOL: "bool",
    Field.TYPE_ENUM: "enum",
    Field.TYPE_STRING: "string",
    Field.TYPE_MESSAGE: "message",
}


def declared_options(pool: Any, field: Any) -> dict[str, Any]:
    """A field's `quantity` and `max_entries`, which only the descriptor set's own pool can read."""
    factory: Any = message_factory.MessageFactory(pool)
    factory.GetMessages(["slinky/v1/options.proto"])
    options = factory.GetPrototype(pool.FindMessageTypeByName("google.protobuf.FieldOptions"))()
    options.ParseFromString(field.options.SerializeToString())
    declared: dict[str, Any] = {}
    for option, value in options.ListFields():
        if option.name == "quantity":
            declared |= {"unit": "", **{part.name: v for part, v in value.ListFields()}}
        elif option.name == "max_entries":
            declared["max_entries"] = value
    return declared


def read_table(descriptor_set: bytes) -> Table:
    files = descriptor_pb2.FileDescriptorSet.FromString(descriptor_set).file
    pool: Any = descriptor_pool.DescriptorPool()
    for file in files:
        pool.Add(file)
    scenario = files[-1]
    comments = {tuple(at.path): at.leading_comments for at in scenario.source_code_info.location}
    table: Table = {}
    for m, message in enumerate(scenario.message_type):
        table[message.name] = {}
        for f, field in enumerate(message.field):
            path = (scenario.MESSAGE_TYPE_FIELD_NUMBER, m, message.FIELD_FIELD_NUMBER, f)
            row = table[message.name][field.name] = {
                "type": TYPES[field.type],
                "repeated": field.label == Field.LABEL_REPEATED,
                "description": " ".join(comments[path].split()),
                **declared_options(pool, field),
            }
            if field.HasField("oneof_index") and not field.proto3_optional:
                row["oneof"] = message.oneof_decl[field.oneof_index].name
            if row["type"] == "message":
                row["message"] = field.type_name.rsplit(".", 1)[1]
            elif row["type"] == "enum":
                row["values"] = list(pool.FindEnumTypeByName(field.type_name[1:]).values_by_name)
            elif row["type"] in ("number", "integer") and not {"min", "max"} <= row.keys():
                sys.exit(f"{message.name}.{field.name} needs a (quantity) with its min and max")
    return table


def as_cpp(table: Table) -> str:
    arrays: dict[str, str] = {}

    def define(message: str) -> str:
        """The name of a message's array, which follows those of the messages in it."""
        if not table[message]:
            return "{}"
        rows = []
        for name, row in table[message].items():
            parts = [f'.name = "{name}"']
            for key in ("unit", "min", "max", "max_is_limit", "max_entries"):
                if key in row:
                    parts.append(f".{key} = {json.dumps(row[key], ensure_ascii=False)}")
            if "message" in row:
                parts.append(f".fields = {define(row['message'])}")
            rows.append(f"    {{{', '.join(parts)}}},\n")
        arrays[message] = f"constexpr Declaration k{message}[] = {{\n{''.join(rows)}}};\n"
        return f"k{message}"

    root = define("Scenario")
    return (
        '#include "core/scenario/declarations.h"\nnamespace slinky {\n'
        + "".join(arrays.values())
        + f"constexpr Declaration kRoot = {{.fields = {root}}};\n"
        + "const Declaration& ScenarioDeclaration() { return kRoot; }\n}\n"
    )


def main(descriptor_set: str, cpp: str, dashboard: str) -> None:
    table = read_table(Path(descriptor_set).read_bytes())
    Path(cpp).write_text(as_cpp(table), encoding="utf-8")
    Path(dashboard).write_text(json.dumps(table))


if __name__ == "__main__":
    main(*sys.argv[1:])
