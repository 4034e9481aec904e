"""What is wrong with a YAML file: every problem, each with its line and its mend."""

import types
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from reliad.models.errors import InputError, quote, suggest

KeyPath = tuple[str | int, ...]

_SHOWN = 200  # a slip repeated in a long point list should not scroll the other errors away


class Mapping(dict[str, Any]):
    """A mapping that remembers the line of each key."""

    __slots__ = ("lines",)
    lines: dict[Any, int]


class Items(list[Any]):
    __slots__ = ("lines",)
    lines: dict[Any, int]


class Problems:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.root: Any = None
        self.elsewhere: dict[KeyPath, tuple[Path, int]] = {}  # parts that came from another file
        self.warnings: list[str] = []
        self._found: dict[tuple[Path, int, str], None] = {}

    def __len__(self) -> int:
        return len(self._found)

    def at_line(self, line: int, message: str, path: Path | None = None) -> None:
        """Line 0 is for a message that names its own place."""
        self._found[path or self.path, line, message] = None

    def add(self, keys: KeyPath, message: str) -> None:
        line, node = 1, self.root
        for key in keys:
            if key not in getattr(node, "lines", ()):
                break
            line, node = node.lines[key], node[key]
        origins = (self.elsewhere.get(keys[:length]) for length in range(len(keys), 0, -1))
        path, line = next(filter(None, origins), (self.path, line))
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")
        self.at_line(line, f"{place}: {message}" if place else message, path)

    def add_invalid(
        self, keys: KeyPath, given: Any, form: Any, error: ValidationError, more_keys: Sequence[str] = ()
    ) -> None:
        """`more_keys` are valid beside the form's own, and are read elsewhere."""
        found = [(_real_keys(given, each), each) for each in error.errors(include_url=False)]
        for below, each in found:
            # Each branch of a union fails for itself. The one that got further is the one that was meant.
            if each["type"].endswith("_type") and any(
                other[: len(below)] == below
                and (len(other) > len(below) or not rival["type"].endswith("_type"))
                for other, rival in found
                if rival is not each
            ):
                continue
            if each["type"] == "extra_forbidden":
                known = {*_keys_of(form, below[:-1]), *(more_keys if len(below) == 1 else ())}
                self.add(keys + below, f"unknown key; {suggest(below[-1], known)}")
            elif each["type"] == "missing":
                self.add(keys + below, f"'{each['loc'][-1]}' is missing; add it")
            else:
                self.add(keys + below, _sentence(each))

    def raise_if_any(self) -> None:
        if not self._found:
            return
        ordered = sorted(self._found, key=lambda found: (found[0] != self.path, found[:2]))
        lines = [f"{path}:{line}: {message}" if line else message for path, line, message in ordered[:_SHOWN]]
        if len(ordered) > _SHOWN:
            lines.append(f"... and {len(ordered) - _SHOWN} more")
        raise InputError("\n".join(lines))


def _real_keys(given: Any, error: ErrorDetails) -> KeyPath:
    """An error's place without the names of union branches that pydantic puts in."""
    keys: list[str | int] = []
    for key in error["loc"][:-1] if error["type"] == "missing" else error["loc"]:
        in_list = isinstance(given, list) and isinstance(key, int) and key < len(given)
        if in_list or (isinstance(given, dict) and key in given):
            keys.append(key)
            given = given[key]
    return tuple(keys)


def _branches(form: Any) -> Iterator[Any]:
    if get_origin(form) is Annotated:
        yield from _branches(get_args(form)[0])
    elif get_origin(form) in (Union, types.UnionType):
        for branch in get_args(form):
            yield from _branches(branch)
    elif hasattr(form, "__value__"):
        yield from _branches(form.__value__)
    else:
        yield form


def _keys_of(form: Any, keys: KeyPath) -> Iterator[str]:
    for branch in _branches(form):
        if isinstance(branch, type) and issubclass(branch, BaseModel):
            fields = {field.alias or name: field.annotation for name, field in branch.model_fields.items()}
            if not keys:
                yield from fields
            elif keys[0] in fields:
                yield from _keys_of(fields[str(keys[0])], keys[1:])
        elif not keys and get_origin(branch) is list:
            yield from _keys_of(get_args(branch)[0], ())
        elif keys:
            # Where a list is wanted, its one item may have been written alone.
            alone = get_origin(branch) is list and isinstance(keys[0], str)
            for inner in get_args(branch):
                yield from _keys_of(inner, keys if alone else keys[1:])


_BOUNDS = {
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}
_EXPECTED = {
    "model": "keys and values, like {key: value}",
    "dict": "keys and values, like {key: value}",
    "list": "a list, like [a, b]",
    "tuple": "a list, like [a, b]",
    "string": "text; put it in quotes",
    "float": "a number, with a point for decimals",
    "int": "a whole number",
    "bool": "true or false",
}


def _sentence(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind in _BOUNDS:
        return f"must be {_BOUNDS[kind]} {next(iter(context.values())):g}, but is {quote(error['input'])}"
    if kind in ("literal_error", "enum"):
        return f"{quote(error['input'])} is not allowed; use {context['expected']}"
    if expected := _EXPECTED.get(kind.partition("_")[0]) if kind.endswith(("_type", "_parsing")) else None:
        return f"has no value; give {expected}" if error["input"] is None else f"must be {expected}"
    return error["msg"].replace("Input should", "must").replace(" after validation", "")
