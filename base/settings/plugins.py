"""Finding a plug-in by its name or its file, and checking its options like any other setting."""

import inspect
import json
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    create_model,
)

from base.copying import Fixed
from base.errors import FAILURES, InputError, SettingError, describe_exception, nearest, unknown
from base.settings.importing import is_ours
from base.settings.model import Settings
from base.settings.sources import Sources
from base.settings.validation import explain

_METHODS = {
    "controller": ("start", "decide"),
    "layer": ("start", "adjust"),
    "estimator": ("start", "estimate"),
    "forecast": ("start", "forecast"),
    "cost": ("start", "cost"),
    "limits": ("start", "limits"),
    "predictor": ("predict",),
    "detector": ("fit", "score"),
    "model": ("patients", "basal_u_h", "start"),
    "sensor": ("wear",),
    "behaviour": ("start", "step"),
    "format": ("recognise", "read"),
}
# A class with the first method needs the others instead: simglucose's form, and one with a memory.
_OTHER_FORMS: dict[str, tuple[str, tuple[str, ...]]] = {
    "controller": ("policy", ()),
    "predictor": ("predict_briefed", ("fit_briefed",)),
    "detector": ("step", ("fit", "start")),
}
KINDS = tuple(_METHODS)
_OWN = "path/to/file.py:Class"


@dataclass(frozen=True)
class Plugin(Fixed):
    """A plug-in as a scenario names it, with its options checked."""

    kind: str
    name: str
    options: Settings
    factory: type
    _spare: list[Any] = field(default_factory=list, compare=False, repr=False)

    def create(self) -> Any:
        """Built-ins are their own immutable settings; any other class is constructed afresh."""
        if isinstance(self.options, self.factory):
            return self.options
        return self._spare.pop() if self._spare else self.factory(**dict(self.options))

    def foreseen(self) -> Any:
        """The instance that `create` will give next, so that a look at it costs no further one."""
        self._spare[:] = [self.create()]
        return self._spare[0]

    @property
    def is_ours(self) -> bool:
        return isinstance(self.options, self.factory) and is_ours(self.factory.__module__)

    def describe(self, name_key: str) -> dict[str, Any]:
        return {name_key: self.name, **self.options.model_dump(mode="json")}

    @property
    def identity(self) -> str:
        """Equal for plug-ins that behave alike."""
        return json.dumps(self.describe(self.kind), sort_keys=True)


@cache
def installed(kind: str) -> dict[str, EntryPoint]:
    return {point.name: point for point in sorted(entry_points(group=f"glycoloop.{kind}s"))}


def summary(kind: str, name: str) -> str:
    """The first line of an installed plug-in's docstring."""
    try:
        return (inspect.getdoc(installed(kind)[name].load()) or "").partition("\n")[0]
    except Exception as error:
        return f"cannot be loaded: {error}"


def read_plugin(
    kind: str, value: object, name_key: str, sources: Sources, also: tuple[str, ...] = ()
) -> Plugin:
    """Read a bare name, or a mapping of options with the name under `name_key`.

    `also` lists the caller's own keys, for the message about an unknown one.
    """
    options = dict(value) if isinstance(value, Mapping) else {name_key: value}
    name, factory = _named(kind, options, name_key, sources)
    keys = _keys_of(factory)
    for key in options:
        if key not in keys:
            raise SettingError(unknown("key", key, [*keys, *also]), key)
    checked = options_model(factory).model_validate(options, context=sources)
    sources.keep_named(name.rpartition(":")[0], dict(checked).values())
    return Plugin(kind, name, checked, factory)


def option_keys(kind: str, value: Mapping[str, Any], name_key: str, sources: Sources) -> list[str]:
    return _keys_of(_named(kind, dict(value), name_key, sources)[1])


def _keys_of(factory: type) -> list[str]:
    return [each.alias or "" for each in options_model(factory).model_fields.values()]


def _named(kind: str, options: dict[str, Any], name_key: str, sources: Sources) -> tuple[str, type]:
    """Takes the name out of `options`."""
    name = with_classes_named(options.pop(name_key, None), sources)
    if hasattr(name, _METHODS[kind][-1]):
        raise SettingError(f"pass the class {type(name).__name__}, not an instance of it")
    if not isinstance(name, str):
        meant = [key for key in options if nearest(key, [name_key])]
        if meant:
            raise SettingError(unknown("key", meant[0], [name_key]), meant[0])
        choices = f"one of: {', '.join(installed(kind))}" if installed(kind) else _OWN
        raise SettingError(f"expected '{name_key}' to be {choices}")
    try:
        factory = _find(kind, name, sources)
    except SettingError as error:
        raise SettingError(str(error), name_key) from error
    return name, factory


def with_classes_named(value: Any, sources: Sources) -> Any:
    """Plain data, with each class from Python as the name that `sources` knows it by."""
    if isinstance(value, Mapping):
        return {key: with_classes_named(each, sources) for key, each in value.items()}
    if type(value) in (list, tuple):
        return [with_classes_named(each, sources) for each in value]
    if not isinstance(value, type):
        return value
    name = f"{value.__module__}.{value.__qualname__}"
    while sources.classes.setdefault(name, value) is not value:
        name += "'"  # a notebook can hold two classes of one name
    sources.keep_class(name, value)
    return name


def optional_plugin(kind: str) -> tuple[PlainValidator, PlainSerializer]:
    """The annotations of a `Plugin | None` field, which is written as a plug-in or as `none`."""

    def read(value: object, info: ValidationInfo) -> Plugin | None:
        name = value.get("model") if isinstance(value, Mapping) and len(value) == 1 else value
        return (
            None if name in (None, "none") else read_plugin(kind, value, "model", Sources.of(info))
        )

    def write(plugin: Plugin | None) -> Any:
        return plugin.describe("model") if plugin else "none"

    return PlainValidator(read, str | dict), PlainSerializer(write)


def plugin_list(kind: str, check: Callable[[Plugin], None] = lambda _: None) -> Any:
    """The type of a list of plug-ins; one alone needs no brackets. It is left out when empty, so
    that earlier releases can still repeat a study that has none."""

    def read(value: object, info: ValidationInfo) -> Plugin:
        check(plugin := read_plugin(kind, value, "model", Sources.of(info)))
        return plugin

    def listed(value: object) -> object:
        return [value] if isinstance(value, str | type | dict) else value

    write = PlainSerializer(lambda plugin: plugin.describe("model"))
    each = Annotated[Plugin, PlainValidator(read, str | dict), write]
    return Annotated[
        tuple[each, ...],
        BeforeValidator(listed, list[str | dict] | str | dict),
        Field(exclude_if=lambda plugins: not plugins),
    ]


def plugin_named(kind: str, choice: object, place: Path | Sources | None = Path()) -> Plugin:
    """A plug-in chosen outside a scenario: a name, a class, or `{model: ..., option: ...}`."""
    try:
        return read_plugin(
            kind, choice, "model", place if isinstance(place, Sources) else Sources(place)
        )
    except ValidationError as failure:
        path, problem = explain(failure)[0]
        raise InputError(f"{kind} option '{'.'.join(map(str, path))}': {problem}") from None


def _find(kind: str, name: str, sources: Sources) -> type:
    file, _, class_name = name.rpartition(":")
    if name in sources.classes:
        found = sources.classes[name]
    elif kept := sources.kept_classes.get(name):
        if "why_not" in kept:
            raise SettingError(
                f"the class '{name}' was passed from Python and could not be kept, because "
                f"{kept['why_not']}. Put it in a file and name it as file.py:Class, or pass "
                f"it again"
            )
        if ".py:" in kept["as"]:
            return _find(kind, kept["as"], sources)
        found = _loading(name, partial(resolve_name, kept["as"]))
    elif file.endswith(".py"):
        sources.read(file)
        module = _loading(name, partial(sources.module, file))
        classes = dict(inspect.getmembers(module, inspect.isclass))
        if class_name not in classes:
            raise SettingError(unknown(f"class in {file}", class_name, classes))
        found = classes[class_name]
    elif name in installed(kind):
        found = _loading(name, installed(kind)[name].load)
    elif installed(kind):
        raise SettingError(f"{unknown(kind, name, installed(kind))}, or {_OWN}")
    else:
        raise SettingError(f"unknown {kind} '{name}'. Expected {_OWN}")
    sign, others = _OTHER_FORMS.get(kind, ("", ()))
    for method in others if hasattr(found, sign) else _METHODS[kind]:
        if not hasattr(found, method):
            hint = "; subclass glycoloop.Equations" if kind == "model" else ""
            raise SettingError(f"'{name}' is no {kind}: it has no method '{method}'{hint}")
    if lacking := sorted(getattr(found, "__abstractmethods__", ())):
        raise SettingError(f"'{name}' is no {kind}: it has no method '{lacking[0]}'")
    return found


def _loading(name: str, load: Callable[[], Any]) -> Any:
    try:
        return load()
    except FAILURES as error:
        raise SettingError(f"loading '{name}' {describe_exception(error)}") from error


@cache
def options_model(factory: type) -> type[Settings]:
    """The class itself if it is `Settings`, and otherwise the parameters of its constructor."""
    if issubclass(factory, Settings):
        return factory
    hints = typing.get_type_hints(inspect.getattr_static(factory, "__init__"), include_extras=True)
    fields: dict[str, Any] = {}
    for name, parameter in inspect.signature(factory).parameters.items():
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            default = ... if parameter.default is parameter.empty else parameter.default
            guessed = {bool: bool, str: str, float: float, int: int | float}.get(type(default), Any)
            fields[name] = (hints.get(name, guessed), Field(default, alias=name))
    return create_model(factory.__name__, __base__=Settings, **fields)
