"""From a path, a built-in name or a mapping to a checked scenario, or to one clear error."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from base.errors import InputError, unknown
from base.files.text import decode, read_bytes
from base.settings.sources import Sources
from base.settings.validation import explain
from scenarios.catalogue import builtin_scenarios
from scenarios.document import Document, parse_yaml
from scenarios.schema import Scenario

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario

MOST_BYTES = 2 * 2**20


def load_scenario(source: Source, *, needs_arms: bool = True) -> Scenario:
    """Without `needs_arms`, a scenario that has none is accepted."""
    stand_in = {} if needs_arms else {"arms": {"basal": "scripted"}}
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return validate(Document("scenario", stand_in | dict(source)), Sources(Path()))
    path = Path(source)
    if not path.is_file() and str(source) in builtin_scenarios():
        path = builtin_scenarios()[str(source)]
    elif not path.exists():
        nearby = [str(file) for file in sorted(path.parent.glob("*.y*ml"))]
        choices = [*builtin_scenarios(), *nearby]
        raise InputError(f"there is no file {path}: {unknown('scenario', source, choices)}")
    document = parse_yaml(decode(read_bytes(path, MOST_BYTES), str(path)), str(path))
    if isinstance(document.data, dict):
        document.data = (
            {"name": path.stem[:100].encode(errors="replace").decode()} | stand_in | document.data
        )
    return validate(document, Sources(path.parent))


def validate(document: Document, sources: Sources) -> Scenario:
    try:
        return Scenario.model_validate(document.data, context=sources).read_from(document)
    except ValidationError as failure:
        errors = [document.error(path, problem) for path, problem in explain(failure)]
        raise min(errors, key=lambda error: error.line or 0) from None
