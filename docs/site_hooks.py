"""What the site needs to stand alone: the source files that pages link to, and offline search."""

import json
import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

_LINK = re.compile(r"\]\((\.\./[^)#]+)\)")
_BOOSTS = {"tutorial.md": 2, "guides": 2, "words.md": 2, "evidence": 0.5}
# A page from file:// may not start a worker from a file, but may from text that it holds.
_WORKER = """\
if (location.protocol === "file:") {{
  const source = URL.createObjectURL(new Blob([{}]));
  window.Worker = class extends Worker {{ constructor() {{ super(source); }} }};
}}
"""


def _outside(link: str, page: File, config: Any) -> Path | None:
    path = (Path(config.docs_dir, page.src_uri).parent / link).resolve()
    return None if path.is_relative_to(config.docs_dir) else path


def _copy_of(path: Path, config: Any) -> str:
    name = path.relative_to(Path(config.docs_dir).parent).as_posix()
    return f"source/{name}" + ("" if path.suffix == ".ipynb" else ".txt")


def _text_of(path: Path) -> str:
    if path.is_file():
        return path.read_text(encoding="utf-8")
    inside = (each for each in sorted(path.glob("*.*")) if each.is_file())
    return "\n".join(f"===== {each.name} =====\n\n{_text_of(each)}" for each in inside)


def on_files(files: Any, config: Any) -> None:
    pages = files.documentation_pages()
    linked = {
        _outside(k, each, config) for each in pages for k in _LINK.findall(each.content_string)
    }
    for path in filter(None, linked):
        files.append(File.generated(config, _copy_of(path, config), content=_text_of(path)))


def on_page_markdown(markdown: str, page: Any, config: Any, **_: Any) -> str:
    def to_the_copy(link: re.Match[str]) -> str:
        if not (path := _outside(link[1], page.file, config)):
            return link[0]
        return f"]({os.path.relpath(_copy_of(path, config), Path(page.file.src_uri).parent)})"

    page.meta["search"] = {"boost": _BOOSTS.get(page.file.src_uri.partition("/")[0], 1)}
    return _LINK.sub(to_the_copy, markdown)


def on_post_build(config: Any) -> None:
    assets = Path(config.site_dir, "assets")
    (search,) = assets.glob("javascripts/workers/search.*.js")
    source = json.dumps(search.read_text(encoding="utf-8"))
    (assets / "iframe-worker.js").write_text(_WORKER.format(source), encoding="utf-8")
