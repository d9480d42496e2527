"""Read a TOML file, and say in its own keys where it does not fit a schema."""

import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from g2risk.errors import InputError, unknown
from g2risk.readers import limits
from g2risk.readers.tables.encodings import encoding_of
from g2risk.readers.tables.files import read_bytes

KeyPath = Sequence[str | int]  # keys and list positions from the top: ('shocks', 'eps1', 0)


def read_toml_text(path: Path) -> str:
    """With Unix line ends."""
    content = read_bytes(path, path.name, limits.JOB_BYTES)
    encoding = encoding_of(content, path.name, stated=None, warn=lambda _: None)
    return content.decode(encoding).replace("\r\n", "\n")


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """The document that a file's text holds. Messages call the file `name`."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "; in a path, write / or use 'single quotes'" if "\\" in text else ""
        raise InputError(f"{name}: not valid TOML: {error}{hint}") from None


def describe(schema: type[BaseModel], key_path: KeyPath, fault: ErrorDetails) -> str:
    """One of pydantic's errors as 'key: cause', such as 'shocks.eps1[0]: should be a number'."""
    steps = [f"[{key}]" if isinstance(key, int) else f".{key}" for key in key_path]
    dotted_key = "".join(steps).removeprefix(".")
    return f"{dotted_key}: {_cause(schema, key_path, fault)}"


def _cause(schema: type[BaseModel], key_path: KeyPath, fault: ErrorDetails) -> str:
    value = fault["input"]
    if fault["type"] == "extra_forbidden":
        *table_path, key = key_path
        return unknown("key", str(key), _allowed_keys(schema, table_path))
    if fault["type"] == "missing":
        return "this key is required"
    if fault["type"] in ("model_type", "dict_type"):
        return f"should be a table, not {value!r}"
    cause = fault["msg"].removeprefix("Input ")
    return cause if isinstance(value, list | dict) else f"{cause}, not {value!r}"


def _allowed_keys(schema: type[BaseModel], table_path: KeyPath) -> list[str]:
    for key in table_path:
        # A key that is no field is the name of a curve, an index or the like.
        if isinstance(key, str) and key in schema.model_fields:
            schema = next(_schemas_in(schema.model_fields[key].annotation))
    return [field.alias or name for name, field in schema.model_fields.items()]


def _schemas_in(annotation: object) -> Iterator[type[BaseModel]]:
    """The schemas of tables that a type mentions: CurveSpec for `dict[str, CurveSpec]`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _schemas_in(argument)
