"""Builds settings dataclasses from TOML tables, with errors that say what to write instead."""

import dataclasses
import difflib
import os
import types
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from firmware_bridge.toml_file import read_toml
from resilient_fc.errors import InputError

Settings = TypeVar("Settings")

_DESCRIPTIONS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


def load_file(kind: type[Settings], path: str | Path) -> Settings:
    """Read a whole file into a dataclass. Relative paths in it start from the file's folder."""
    document = read_toml(path)
    try:
        return from_table(kind, document, folder=Path(path).parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def from_table(kind: type[Settings], table: object, name: str = "", folder: Path = Path()) -> Settings:
    """Build the dataclass `kind` from the table called `name`.

    Fields may be bool, int, float, str, Path, a dataclass, `tuple[X, ...]`, `dict[str, X]`, or any of these or None.
    """
    return _Reader(folder, list(known_keys(kind, name))).table(kind, table, name)


@dataclasses.dataclass
class _Reader:
    folder: Path
    keys: list[tuple[str, str]]

    def table(self, kind: type[Settings], table: object, name: str) -> Settings:
        where = f"[{name}] " if name else ""
        if not isinstance(table, dict):
            raise InputError(f"{name} must be a table: write [{name}] on a line of its own, with its keys below")
        fields = _fields(kind)
        hints = typing.get_type_hints(kind)
        values = {}
        for key, value in table.items():
            if key not in fields:
                raise InputError(f"{where}unknown key {key!r}: {self._suggest(key, name)}")
            inner = f"{name}.{key}" if name else key
            values[key] = self.value(value, hints[key], fields[key], f"{where}{key}", inner)
        for key, field in fields.items():
            if key not in values and field.default is field.default_factory is dataclasses.MISSING:
                raise InputError(f"{where}{key} is missing")
        try:
            return kind(**values)
        except InputError as error:
            raise InputError(f"{where}{error}") from error

    def value(self, value: Any, hint: Any, field: dataclasses.Field[Any], label: str, name: str) -> Any:
        hint = _without_none(hint)
        origin, arguments = typing.get_origin(hint), typing.get_args(hint)
        if isinstance(hint, type) and dataclasses.is_dataclass(hint):
            return self.table(hint, value, name)
        if origin is tuple:
            if not isinstance(value, list):
                form = f"write [[{name}]] above each" if dataclasses.is_dataclass(arguments[0]) else "write it in [ ]"
                raise InputError(f"{label} must be a list: {form}")
            items = [arguments[0]] * len(value) if arguments[-1] is ... else arguments
            if len(items) != len(value):
                raise InputError(f"{label} must have {len(items)} values, not {len(value)}")
            return tuple(self.value(v, item, field, label, name) for v, item in zip(value, items, strict=True))
        if origin is dict:
            if not isinstance(value, dict):
                raise InputError(f"{label} must be a table")
            return {k: self.value(v, arguments[1], field, f"{label}.{k}", name) for k, v in value.items()}
        if hint is Path:
            if not isinstance(value, str) or not value or "\0" in value:
                raise InputError(f"{label} must be a path in quotes, not {value!r}")
            return self.folder / os.path.expanduser(value)
        return _convert_scalar(value, hint, field, label)

    def _suggest(self, typed: str, name: str) -> str:
        def likeness(candidate: tuple[str, str]) -> float:
            key, table = candidate
            return difflib.SequenceMatcher(None, typed.lower()[:100], key).ratio() + 0.1 * (table == name)

        key, table = max(self.keys, key=likeness)
        place = "" if table == name else f", under [{table}]" if table else ", above the first table"
        return f"did you mean {key}{place}?"


def _fields(kind: Any) -> dict[str, dataclasses.Field[Any]]:
    return {field.name: field for field in dataclasses.fields(kind) if field.init}


def _without_none(hint: Any) -> Any:
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        return next(option for option in typing.get_args(hint) if option is not types.NoneType)
    return hint


def _convert_scalar(value: Any, hint: Any, field: dataclasses.Field[Any], label: str) -> Any:
    if hint is float and type(value) is int and abs(value) < 2**63:
        return float(value)
    if hint is int and type(value) is float and value.is_integer():
        return int(value)
    if hint not in _DESCRIPTIONS or type(value) is hint:
        return value
    wanted = _DESCRIPTIONS[hint]
    if "range" in field.metadata:
        low, high = field.metadata["range"]
        wanted = f"{wanted} from {low:g} to {high:g} {field.metadata['unit']}".rstrip()
    elif "choices" in field.metadata:
        wanted = "one of " + ", ".join(field.metadata["choices"])
    raise InputError(f"{label} must be {wanted}, not {value!r}" + (" in quotes" if isinstance(value, str) else ""))


def known_keys(kind: Any, name: str = "") -> Iterator[tuple[str, str]]:
    """Each key of `kind` and of the tables inside it, with the name of its table."""
    hints = typing.get_type_hints(kind)
    for key in _fields(kind):
        yield key, name
        hint = _without_none(hints[key])
        for inner in (hint, *typing.get_args(hint)):
            if dataclasses.is_dataclass(inner):
                yield from known_keys(inner, f"{name}.{key}" if name else key)
