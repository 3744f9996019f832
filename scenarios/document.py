"""Reading YAML as plain data, remembering the line of every key."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from base.errors import InputError
from base.settings.validation import KeyPath

MOST_VALUES = 500_000
DEEPEST_NESTING = 30
_TEXT_KEYS = ("name", "description")  # `name: 2024` and `name: 1e3` are titles, not numbers
_STANDARD_TAG = "tag:yaml.org,2002:"


class ScenarioError(InputError):
    """A wrong scenario, with the place at which it is wrong."""

    def __init__(self, source: str, line: int | None, path: KeyPath, problem: str) -> None:
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
        place = f"{source}:{line}" if line else source
        super().__init__(": ".join(filter(None, [place, key.removeprefix("."), problem])))
        self.line, self.path, self.problem = line, path, problem


@dataclass
class Document:
    source: str
    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)

    def error(self, path: KeyPath, problem: str) -> ScenarioError:
        """An error at `path`, or at as much of it as the file holds."""
        known = (path[:length] for length in range(len(path), -1, -1))
        line = next((self.lines[part] for part in known if part in self.lines), None)
        origin = f" (from `like: {self.data['like']}`)" if self.inherits(path) else ""
        return ScenarioError(self.source, line, path, problem + origin)

    def outline(self) -> "Document":
        """Without the values, which may be a user's classes."""
        if not (isinstance(self.data, Mapping) and self.data.get("like")):
            return Document(self.source, None, self.lines)
        keys = {
            k: dict.fromkeys(v) if isinstance(v, Mapping) else None for k, v in self.data.items()
        }
        return Document(self.source, keys | {"like": self.data["like"]}, self.lines)

    def inherits(self, path: KeyPath) -> bool:
        """Whether it leaves that key to the scenario that it is `like`."""
        given = self.data
        if not (isinstance(given, Mapping) and given.get("like")):
            return False
        for part in path[:1] if path[:1] in (("arms",), ("cohort",), ("sweep",)) else path[:2]:
            if not isinstance(given, Mapping):
                return False
            if part not in given:
                return True
            given = given[part]
        return False


def parse_yaml(text: str, source: str, keys: str = "`duration` and `arms`") -> Document:
    """By YAML 1.2, in which `12:30` and `no` are text, whatever version the file declares."""
    document = Document(source)
    try:
        root = YAML(typ="safe", pure=True).compose(text.replace("%YAML 1.1", "%YAML 1.2"))
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from error
    except (YAMLError, AssertionError) as error:
        problem = f"not valid YAML: {str(error).splitlines()[0]}"
        raise ScenarioError(source, None, (), problem) from error
    except RecursionError:
        raise ScenarioError(source, None, (), f"nested deeper than {DEEPEST_NESTING}") from None
    if root is None:
        raise ScenarioError(source, 1, (), f"the file is empty; expected {keys}")
    document.lines[()] = root.start_mark.line + 1
    document.data = _Converter(document).convert(root, (), 0)
    return document


def _syntax_error(error: MarkedYAMLError, text: str, source: str) -> ScenarioError:
    line = error.problem_mark.line + 1 if error.problem_mark else None
    problem = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark:
        problem += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    if line and "\t" in "".join(text.splitlines()[line - 1 : line]):
        problem += "; indent with spaces, not tabs"
    return ScenarioError(source, line, (), problem)


class _Converter:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._values = 0

    def convert(self, node: Node, path: KeyPath, depth: int) -> Any:
        self._values += 1
        if self._values > MOST_VALUES:
            raise self._document.error(path[:1], f"expands to more than {MOST_VALUES:,} values")
        if depth > DEEPEST_NESTING:
            raise self._document.error(path[:1], f"nested deeper than {DEEPEST_NESTING}")
        tag = str(node.tag).removeprefix(_STANDARD_TAG)
        if tag not in ("map", "seq", "str", "int", "float", "bool", "null", "timestamp"):
            raise self._document.error(path, f"YAML tags such as '{tag}' are not supported")
        if isinstance(node, MappingNode):
            return self._mapping(node, path, depth)
        if isinstance(node, SequenceNode):
            items = []
            for index, item in enumerate(node.value):
                self._document.lines[(*path, index)] = item.start_mark.line + 1
                items.append(self.convert(item, (*path, index), depth + 1))
            return items
        is_text = len(path) == 1 and path[0] in _TEXT_KEYS
        return node.value if is_text else _scalar(tag, node.value)

    def _mapping(self, node: MappingNode, path: KeyPath, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        first_lines: dict[str, int] = {}
        for key_node, value in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, ScalarNode):
                raise ScenarioError(self._document.source, line, path, "a key must be plain text")
            key = key_node.value
            if key in first_lines:
                problem = f"this key is repeated; it first stands on line {first_lines[key]}"
                raise ScenarioError(self._document.source, line, (*path, key), problem)
            first_lines[key] = self._document.lines[(*path, key)] = line
            if key != "<<":
                own[key] = self.convert(value, (*path, key), depth + 1)
                continue
            for parent in value.value if isinstance(value, SequenceNode) else [value]:
                inherited = self.convert(parent, (*path, key), depth + 1)
                if not isinstance(inherited, dict):
                    raise self._document.error((*path, key), "only a mapping can be merged")
                merged = inherited | merged
        return merged | own


def _scalar(tag: str, text: str) -> Any:
    try:
        if tag in ("int", "float"):
            return int(text) if tag == "int" else float(text)
    except ValueError:
        return text
    return {"null": None, "bool": text.lower() == "true"}.get(tag, text)
