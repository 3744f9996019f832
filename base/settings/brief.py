"""Settings as a person would write them: only what differs from the defaults."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from base.settings.model import Settings
from base.settings.plugins import Plugin
from base.settings.validation import KeyPath

_MINUTES = re.compile(r"(\d+) min")


def brief(settings: Settings, only: Any = None) -> dict[str, Any]:
    """It reads back as the same settings. `only` limits it to these fields."""
    fields = type(settings).model_fields
    names = [name for name in fields if only is None or name in only]
    written, found = settings.model_dump(mode="json", include=set(names)), {}
    for name in names:
        key, value = fields[name].alias or name, getattr(settings, name)
        usual = fields[name].get_default(call_default_factory=True)
        if key in written and value != settings.own_defaults.get(name, usual):
            found[key] = _briefly(value, written[key])
    return found


def _briefly(value: Any, written: Any) -> Any:
    if isinstance(value, Plugin):
        own = brief(value.options)
        return {"model": value.name, **own} if own else value.name
    if isinstance(value, Settings) and written.keys() <= _keys(value):
        own = brief(value)
        if isinstance(model := getattr(value, "model", None), str):
            return {"model": model} | own if own.keys() - {"model"} else model
        return own
    if isinstance(value, tuple) and isinstance(written, list) and len(value) == len(written):
        return [_briefly(*pair) for pair in zip(value, written, strict=True)]
    if isinstance(value, Mapping) and isinstance(written, Mapping):
        return {key: _briefly(value.get(key), each) for key, each in written.items()}
    return written if isinstance(value, str) else _tidied(written)


def _keys(settings: Settings) -> set[str | None]:
    return {field.alias for field in type(settings).model_fields.values()}


def _tidied(written: Any) -> Any:
    if isinstance(written, Mapping):
        return {key: _tidied(each) for key, each in written.items()}
    if isinstance(written, str) and (found := _MINUTES.fullmatch(written)):
        minutes = int(found[1])
        whole = (
            f"{minutes // n} {unit}" for n, unit in ((1440, "d"), (60, "h")) if not minutes % n
        )
        return next(whole, written) if minutes else written
    return re.sub(r"(?<=\d) %$", "%", written) if isinstance(written, str) else written


def leaves(data: Any, *path: str | int) -> Iterator[tuple[KeyPath, Any]]:
    """Each plain value with its path. An empty list or mapping is one too."""
    if isinstance(data, Mapping | list) and data:
        for key, each in data.items() if isinstance(data, Mapping) else enumerate(data):
            yield from leaves(each, *path, key)
    else:
        yield path, data


def dotted(path: KeyPath) -> str:
    return ".".join(map(str, path))
