"""The modules and data files that a plug-in's source names, found without running it."""

import ast
import glob
import sys
from collections.abc import Iterator
from importlib.machinery import PathFinder
from pathlib import Path

MOST_FILES = 1000
_RESULT_FOLDER_MARKS = ("manifest.json", "unfinished")


def needed_by(source: bytes, folder: Path) -> list[Path]:
    """The neighbours that it imports, theirs in turn, and the files that any of them names."""
    found: dict[Path, None] = {}
    waiting = [(source, folder)]
    while waiting and len(found) <= MOST_FILES:
        code, place = waiting.pop()
        try:
            nodes = list(ast.walk(ast.parse(code)))
        except (SyntaxError, ValueError):
            continue  # importing it will say so
        modules = [path for name in _imported(nodes) for path in _module_files(name, folder)]
        named = (path for text in _file_patterns(nodes) for path in files_named(text, place))
        for path in modules:
            if path not in found:
                waiting.append((path.read_bytes(), path.parent))
            found[path] = None
        found |= dict.fromkeys(named)
    return list(found)


def files_named(pattern: str, folder: Path) -> Iterator[Path]:
    """Within `folder`. A folder stands for all that is in it, unless it holds results."""
    parts = Path(pattern).parts
    if not parts or Path(pattern).is_absolute() or any(part.startswith(".") for part in parts):
        return
    try:
        matches = sorted(folder.glob(pattern))
    except (OSError, ValueError):
        return
    for match in matches:
        inside = sorted(match.rglob("[!.]*")) if match.is_dir() else [match]
        if not any(each.name in _RESULT_FOLDER_MARKS and each != match for each in inside):
            yield from (each for each in inside if each.is_file() and each.suffix != ".pyc")


def _imported(nodes: list[ast.AST]) -> Iterator[str]:
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _module_files(name: str, folder: Path) -> list[Path]:
    """Nothing if an installed module has the name: a neighbour never hides one."""
    if not ((folder / f"{name}.py").is_file() or (folder / name).is_dir()):
        return []
    elsewhere = [entry for entry in sys.path if Path(entry).resolve() != folder.resolve()]
    if name in (*sys.stdlib_module_names, "glycoloop") or PathFinder.find_spec(name, elsewhere):
        return []
    single = folder / f"{name}.py"
    return [single] if single.is_file() else sorted((folder / name).rglob("*.py"))


def _file_patterns(nodes: list[ast.AST]) -> Iterator[str]:
    """Text that could be a file's name. What an f-string computes may be anything."""
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            if len(node.value) < 200 and node.value.isprintable():
                yield glob.escape(node.value)
        elif isinstance(node, ast.JoinedStr):
            pieces = [
                glob.escape(str(each.value)) if isinstance(each, ast.Constant) else "*"
                for each in node.values
            ]
            if "." in "".join(pieces[-1:]) and pieces[0] != "*":
                yield "".join(pieces).replace("**", "*")
