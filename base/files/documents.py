"""Reading a user's JSON one object at a time, and XML as a stream that follows no entity."""

import codecs
import json
import re
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple
from xml.parsers import expat

from base.errors import InputError
from base.files.text import codec_of

MOST_XML_BYTES = 8 * 2**30
_CHUNK_BYTES = 2**20
_MOST_CHUNKS_IN_A_TAG, _DEEPEST = 16, 100
_BETWEEN = re.compile(r"[\s,]*")
_ROOT = re.compile(r"<([A-Za-z_][\w.-]*)")
_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)


def json_objects(text: str, source: str) -> Iterator[dict[str, Any]]:
    """From an array, from one object after another, or from an object that holds arrays of them."""
    decoder, at, open_arrays = json.JSONDecoder(), 0, 0
    while (at := _BETWEEN.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        if text[at] == "[" or (text[at] == "]" and open_arrays):
            open_arrays, at = open_arrays + (1 if text[at] == "[" else -1), at + 1
            continue
        try:
            value, at = decoder.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{source}: not valid JSON: {error}") from error
        if isinstance(value, dict):
            arrays = [each for each in value.values() if isinstance(each, list)]
            is_wrapper = (
                arrays and not open_arrays and not _OF_A_DOCUMENT & set(map(str.lower, value))
            )
            items = [item for array in arrays for item in array] if is_wrapper else [value]
            yield from (item for item in items if isinstance(item, dict))
    if open_arrays:
        raise InputError(f"{source}: not valid JSON: it is cut off, before the end of its array")


_OF_A_DOCUMENT = {"store", "type", "eventtype", "_id"}


class Element(NamedTuple):
    """Names are in lower case."""

    line: int
    parent: str
    tag: str
    attributes: dict[str, str]


def xml_root(start: str) -> re.Match[str] | None:
    return _ROOT.search(_COMMENT.sub(lambda comment: " " * len(comment[0]), start))


def xml_elements(
    stream: IO[bytes], source: str, wanted: Callable[[str, dict[str, str]], object]
) -> Iterator[Element]:
    """The elements that are `wanted`, by tag and attributes, and those directly within them.

    All before the root is passed over, since Apple's document type is at times malformed.
    """
    chunk = stream.read(_CHUNK_BYTES)
    encoding, errors = codec_of(chunk)
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    text = decoder.decode(chunk)
    root = xml_root(text)
    if root is None or "<!ENTITY" in text[: root.start()].upper():
        raise InputError(
            f"{source}: "
            + ("it declares XML entities, which are not followed" if root else "no XML")
        )
    parser, lines_before = expat.ParserCreate("utf-8"), text.count("\n", 0, root.start())
    found: list[Element] = []
    within: list[tuple[str, bool]] = [("", False)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        tag, (parent, parent_is_wanted) = tag.lower(), within[-1]
        within.append((tag, is_wanted := bool(wanted(tag, attributes))))
        if is_wanted or parent_is_wanted:
            lowered = {name.lower(): value for name, value in attributes.items()}
            found.append(Element(lines_before + parser.CurrentLineNumber, parent, tag, lowered))

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: within.pop()
    text, size, chunks_in_a_tag = text[root.start() :], 0, 0
    try:
        while chunk:
            parser.Parse(text.rstrip("\x1a\0"), False)
            size, chunks_in_a_tag = size + len(chunk), 0 if "<" in text else chunks_in_a_tag + 1
            if (
                size > MOST_XML_BYTES
                or chunks_in_a_tag > _MOST_CHUNKS_IN_A_TAG
                or len(within) > _DEEPEST
            ):
                raise InputError(
                    f"{source}: beyond the limits for XML, of {MOST_XML_BYTES // 2**30} GiB, "
                    f"{_MOST_CHUNKS_IN_A_TAG} MiB in one tag, and {_DEEPEST} levels"
                )
            yield from found
            found.clear()
            text = decoder.decode(chunk := stream.read(_CHUNK_BYTES))
        parser.Parse("", True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(
            f"{source}:{lines_before + error.lineno}: damaged or cut-off XML: {cause}"
        ) from None
    yield from found
