"""The built-in scenarios."""

from pathlib import Path


def builtin_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted((Path(__file__).parent / "builtin").glob("*.yaml"))}


def headline(name: str) -> str:
    """The comment on the scenario's first line."""
    return builtin_scenarios()[name].read_text(encoding="utf-8").splitlines()[0].lstrip("# ")
