"""Changing a scenario's YAML to hold new data, leaving its comments and other lines as they are.

A round trip through ruamel.yaml drops the comments that follow a removed entry, and puts a new row
under the next section's heading. So its parser only says where things stand, and text is spliced.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from typing import Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode
from ruamel.yaml.tokens import AliasToken

from base.errors import InputError
from scenarios.document import parse_yaml

_PLAIN = re.compile(r"-?\w[\w.%/()+-]*( [\w.%/()+-]+)*")
_COMMENT = re.compile(r"#.*")


class _Splice(NamedTuple):
    start: int
    end: int
    text: str


def flow(value: Any) -> str:
    """A value as YAML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    is_plain = isinstance(value, str) and _PLAIN.fullmatch(value)
    if is_plain and parse_yaml(value, "value").data == value:
        return value
    return json.dumps(value, ensure_ascii=False)


def rewrite(text: str, data: dict[str, Any]) -> str:
    """An alias follows a change at its anchor. A change to the alias makes it a copy of its own."""
    text = text.replace("\r\n", "\n").rstrip("\n") + "\n"
    for start, end, new in sorted(_splices(text, data), reverse=True):
        text = text[:start] + new + text[end:]
    with suppress(InputError):
        if all(text.startswith("*", left.start) for left in _splices(text, data)):
            return text
    raise InputError("the form cannot change this part, which may hold an anchor; edit the YAML")


def _splices(text: str, data: dict[str, Any]) -> list[_Splice]:
    old, masked = parse_yaml(text, "line").data, list(text)
    # The composer puts its anchor's node in place of an alias, so each is made a plain word.
    for token in YAML(typ="safe", pure=True).scan(text):
        if isinstance(token, AliasToken):
            masked[token.start_mark.index] = "_"
    root = YAML(typ="safe", pure=True).compose("".join(masked))
    found = _Editor(text).splices(root, old, data)
    return [each for each in found if each.text or each.start < each.end]


def _entries(node: Node) -> list[tuple[Node, Node]]:
    """The first and the last node of each."""
    if not isinstance(node, MappingNode):
        return [(each, each) for each in node.value]
    for key, value in node.value:
        if value.value == "" and not value.style:  # the parser places it at the next key
            value.start_mark = value.end_mark = copy(key.end_mark)
            value.end_mark.index += len(":")
    return node.value


def _scalars(node: Node) -> Iterator[Node]:
    if isinstance(node, ScalarNode):
        yield node
        return
    for first, last in _entries(node):
        yield from [first] * (first is not last)
        yield from _scalars(last)


def _block(label: str, value: Any, indent: str) -> str:
    """A new entry. Rows and named mappings get a line each."""
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if label == "-" or not (parts and all(isinstance(each, dict) for each in parts)):
        return f"{indent}{label} {flow(value)}\n"
    labels = [f"{flow(key)}:" for key in value] if isinstance(value, dict) else ["-"] * len(parts)
    rows = (f"{indent}  {own} {flow(each)}\n" for own, each in zip(labels, parts, strict=True))
    return f"{indent}{label}\n{''.join(rows)}"


class _Editor:
    def __init__(self, text: str) -> None:
        self._text = text

    def splices(self, node: Node, old: Any, new: Any) -> list[_Splice]:
        if repr(old) == repr(new):
            return []
        alike = type(old) is type(new) and isinstance(new, dict | list) and new and old
        alike = alike and not isinstance(node, ScalarNode) and len(node.value) == len(old)
        found = self._within(node, old, new) if alike else None
        return self._replaced(node, new) if found is None else found

    def _within(self, node: Any, old: Any, new: Any) -> list[_Splice] | None:
        """None if the collection has to be written anew."""
        entries, named = _entries(node), isinstance(old, dict)
        before, after = (list(each.items() if named else enumerate(each)) for each in (old, new))
        keys = [key for key, _ in after]
        if len(before) == len(after):
            found = []
            for (first, last), (was, a), (key, b) in zip(entries, before, after, strict=True):
                found += self._replaced(first, key) * (was != key) + self.splices(last, a, b)
            if not named or len(set(keys) - set(old)) <= 1:
                return found
        margins = [self._margin(first) for first, _ in entries]
        if node.flow_style or any(each.strip() != ("" if named else "-") for each in margins):
            return None
        if named:
            kept = [key if key in new else None for key in old]
        else:
            gone = next((k for k, each in enumerate(new) if old[k : k + 1] != [each]), len(new))
            extra = max(len(old) - len(new), 0)
            kept = [*range(gone), *[None] * extra, *range(gone, len(new))][: len(old)]
        found = []
        for (first, last), (_, value), key in zip(entries, before, kept, strict=True):
            found += (
                [self._removed(first, last)] if key is None else self.splices(last, value, new[key])
            )
        indent, end = re.sub(r"\S.*", "", margins[0]), self._line_end(self._end(node))
        added = (
            _block(f"{flow(key)}:" if named else "-", new[key], indent)
            for key in keys
            if key not in kept
        )
        return [*found, _Splice(end, end, "".join(added))]

    def _replaced(self, node: Node, new: Any) -> list[_Splice]:
        start, end = node.start_mark.index, self._end(node)
        line = self._text.rfind("\n", 0, start) + 1
        comments = self._comments([node], start, end)
        if not self._margin(node).strip() and self._text[start] == "-":
            return [_Splice(line, end, f"{comments}{self._margin(node)}  {flow(new)}")]
        anchor = f"&{node.anchor} " if node.anchor else ""
        written = _Splice(start, end, (" " if start == end else "") + anchor + flow(new))
        return [written, _Splice(line, line, comments)]

    def _removed(self, first: Node, last: Node) -> _Splice:
        start = first.start_mark.index - len(self._margin(first))
        end = self._line_end(self._end(last))
        return _Splice(start, end, self._comments([first, last], start, end))

    def _comments(self, nodes: list[Node], start: int, end: int) -> str:
        """Those of a stretch that is to go, each on a line of its own."""
        rest = list(self._text[start:end])
        for scalar in (each for node in nodes for each in _scalars(node)):
            for at in range(max(scalar.start_mark.index, start), min(scalar.end_mark.index, end)):
                rest[at - start] = " "
        return "".join(f"{comment}\n" for comment in _COMMENT.findall("".join(rest)))

    def _end(self, node: Any) -> int:
        """The parser ends a block where the next one starts, after any comments."""
        if isinstance(node, ScalarNode) or node.flow_style:
            start = node.start_mark.index
            return start + len(self._text[start : node.end_mark.index].rstrip())
        return max(self._end(each) for entry in _entries(node) for each in entry)

    def _margin(self, node: Node) -> str:
        """What stands before it on its line."""
        return self._text[node.start_mark.index - node.start_mark.column : node.start_mark.index]

    def _line_end(self, index: int) -> int:
        return self._text.index("\n", index) + 1
