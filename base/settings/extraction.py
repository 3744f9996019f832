"""The source of a class that was passed from Python, without the script around it."""

import ast
import inspect
from collections.abc import Iterator
from pathlib import Path


class NoSource(Exception):
    """The message completes "it cannot be kept, because ..."."""


def source_of(factory: type) -> tuple[Path, bytes]:
    """Its file, with only the statements that the class depends on. Lines keep their numbers."""
    if "." in factory.__qualname__:
        raise NoSource("it is defined inside a function or class")
    try:
        path = Path(inspect.getfile(factory)).resolve()
        text = path.read_bytes()
        statements = ast.parse(text).body
    except (TypeError, OSError, SyntaxError):
        raise NoSource("it is defined in a notebook or a console, not in a file") from None
    usable = [each for each in statements if not _is_main_guard(each)]
    if not any(factory.__name__ in _bound(each) for each in usable):
        raise NoSource(f"it is not defined at the top level of {path.name}")
    needed, kept = {factory.__name__, "*"}, []
    while more := [each for each in usable if each not in kept and needed & set(_bound(each))]:
        kept += more
        needed |= {
            node.id for each in more for node in ast.walk(each) if isinstance(node, ast.Name)
        }
    if any(isinstance(each, ast.ImportFrom) and each.level for each in kept):
        raise NoSource("it uses relative imports, and its package is not installed")
    numbers = {
        number for each in kept for number in range(_first_line(each), (each.end_lineno or 0) + 1)
    }
    lines = text.splitlines()[: max(numbers)]
    return path, b"".join(
        line * (number in numbers) + b"\n" for number, line in enumerate(lines, 1)
    )


def _is_main_guard(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and "__name__" in ast.dump(statement.test)


def _first_line(statement: ast.stmt) -> int:
    return min(each.lineno for each in (statement, *getattr(statement, "decorator_list", ())))


def _bound(node: ast.AST) -> Iterator[str]:
    """The names that a statement sets or changes; `*` for any."""
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        yield node.name
    elif isinstance(node, ast.Import | ast.ImportFrom):
        future = getattr(node, "module", "") == "__future__"
        yield from (
            "*" if future else (each.asname or each.name).partition(".")[0] for each in node.names
        )
    elif isinstance(node, ast.Name | ast.Attribute | ast.Subscript):
        if isinstance(node.ctx, ast.Store):
            yield next(each.id for each in ast.walk(node) if isinstance(each, ast.Name))
    elif not isinstance(node, ast.For | ast.While | ast.comprehension):  # loops run the studies
        for child in ast.iter_child_nodes(node):
            yield from _bound(child)
