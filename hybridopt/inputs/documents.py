"""Text, YAML and JSON files, within the stated limits. Nothing in them can run code."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from hybridopt.errors import InputError
from hybridopt.inputs import limits
from hybridopt.inputs.files import find_encoding, first_bytes, open_text

_FLATTEN = "Write the values out more simply."


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file in any usual encoding, with no byte-order mark, lines ending in \\n."""
    head = first_bytes(path, limits.MAX_DOCUMENT_BYTES)
    with open_text(path, find_encoding(head, encoding)) as stream:
        return stream.read().lstrip("\ufeff")


def read_document(path: Path) -> Any:
    """The plain values (dict, list, str, int, float, bool, None) of a JSON or YAML 1.2 file."""
    # Text copied from a web page brings no-break spaces, which neither format takes for spaces.
    text = read_text(path).replace("\xa0", " ")
    if not text.strip():
        raise InputError(f"{path.name}: the file is empty. Save it again.")
    if path.suffix.lower() == ".json":
        return _read_json(text, path.name)
    return _read_yaml(text, path.name)


def _integer(digits: str) -> int | float:
    """Too long a whole number becomes a float, which arithmetic and arrays can take."""
    return int(digits) if len(digits) <= 18 else float(digits)


def _read_json(text: str, name: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in pairs:
            if key in table:
                raise InputError(f"{name}: the key '{key}' stands twice in one object. Keep one.")
            table[key] = value
        return table

    depth = 0
    for token in re.finditer(r'"(?:[^"\\]++|\\.)*+"?|([\[{])|([\]}])', text):
        depth += bool(token[1]) - bool(token[2])
        limits.refuse_above(limits.MAX_NESTING, depth, "levels of nesting", name, _FLATTEN)
    try:
        return json.loads(text, object_pairs_hook=unique, parse_int=_integer)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: not valid JSON ({error.msg}, at column {error.colno}). "
            "Correct it there."
        ) from None


def _read_yaml(text: str, name: str) -> Any:
    import yaml

    events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    builder = _Builder(events, name)
    try:
        values = (
            builder.build(next(events), 0).value
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
        )
        documents = [value for value in values if value is not None]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{name}, line {mark.line + 1}" if mark else name
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"{place}: not valid YAML ({cause}). Check the indentation, quotes and brackets."
        ) from None
    if len(documents) != 1:
        raise InputError(f"{name}: holds {len(documents)} YAML documents. It needs exactly one.")
    return documents[0]


class _Node(NamedTuple):
    value: Any
    size: int
    """The number of values in it, with every alias written out."""
    height: int


_CORE_TAG = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)")


class _Builder:
    """Plain values from parser events.

    PyYAML's own loaders follow YAML 1.1, in which `no` is false, `010` is 8 and `1e3` is text, and
    they bound neither nesting nor aliases.
    """

    def __init__(self, events: Iterator[Any], name: str) -> None:
        self.events = events
        self.name = name
        self.anchors: dict[str, _Node] = {}
        self.aliases = 0
        self.values = 0

    def build(self, event: Any, depth: int) -> _Node:
        import yaml

        place = f"{self.name}, line {event.start_mark.line + 1}"
        limits.refuse_above(limits.MAX_NESTING, depth, "levels of nesting", place, _FLATTEN)
        if isinstance(event, yaml.AliasEvent):
            node = self._alias(str(event.anchor), depth, place)
            self._count(node.size, place)
            return node
        if event.tag and not _CORE_TAG.fullmatch(event.tag):
            raise InputError(f"{place}: the tag '{event.tag}' is not plain data. Remove it.")
        self._count(1, place)
        if isinstance(event, yaml.ScalarEvent):
            is_text = event.tag.endswith(("str", "!")) if event.tag else bool(event.style)
            node = _Node(event.value if is_text else _scalar(event.value), 1, 0)
        else:
            node = self._collection(event, depth)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _count(self, values: int, place: str) -> None:
        self.values += values
        what = "values, with aliases written out,"
        limits.refuse_above(limits.MAX_DOCUMENT_VALUES, self.values, what, place, _FLATTEN)

    def _alias(self, anchor: str, depth: int, place: str) -> _Node:
        if anchor not in self.anchors:
            raise InputError(f"{place}: *{anchor} has no finished &{anchor} above it. Add one.")
        self.aliases += 1
        limits.refuse_above(limits.MAX_ALIASES, self.aliases, "aliases", place, _FLATTEN)
        node = self.anchors[anchor]
        depth += node.height
        limits.refuse_above(limits.MAX_NESTING, depth, "levels of nesting", place, _FLATTEN)
        return node

    def _collection(self, start: Any, depth: int) -> _Node:
        import yaml

        before, height = self.values, 0
        items, lines = [], []
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            node = self.build(event, depth + 1)
            height = max(height, node.height)
            items.append(node.value)
            lines.append(event.start_mark.line + 1)
        value = items if isinstance(start, yaml.SequenceStartEvent) else self._table(items, lines)
        return _Node(value, self.values - before + 1, height + 1)

    def _table(self, items: list[Any], lines: list[int]) -> dict[Any, Any]:
        table: dict[Any, Any] = {}
        for key, value, line in zip(items[::2], items[1::2], lines[::2], strict=True):
            place = f"{self.name}, line {line}"
            if isinstance(key, list | dict):
                raise InputError(f"{place}: a key is a list or a table. Use a plain name.")
            if key in table:
                raise InputError(f"{place}: the key '{key}' stands twice. Keep one.")
            table[key] = value
        merged = table.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise InputError(f"{self.name}, line {lines[0]}: '<<' needs a table. Give one.")
            table = other | table
        return table


def _scalar(text: str) -> Any:
    """An unquoted value, by the core schema of YAML 1.2."""
    if re.fullmatch(r"[-+]?[0-9]+", text):
        return _integer(text)
    if re.fullmatch(r"[-+]?(\.[0-9]+|[0-9]++(\.[0-9]*)?)([eE][-+]?[0-9]+)?", text):
        return float(text)
    if re.fullmatch(r"0x[0-9a-fA-F]{1,15}|0o[0-7]{1,20}", text):
        return int(text, 0)
    return _WORDS.get(text.lower(), text)


_WORDS = {
    **dict.fromkeys(("", "~", "null")),
    **{"true": True, "false": False},
    **{".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf, ".nan": math.nan},
}
