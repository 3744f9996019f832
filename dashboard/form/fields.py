"""A scenario's data as a tree of fields. Each knows the data that a new entry in it would give."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from base.errors import InputError, SettingError
from base.settings.model import Settings
from base.settings.plugins import installed, options_model
from base.settings.units import Quantity
from scenarios.arms import ArmKeys
from scenarios.cohorts import FromFile
from scenarios.document import parse_yaml
from scenarios.editing import flow
from scenarios.inheriting import spelt_out
from scenarios.outcomes import OUTCOMES
from scenarios.reference import default_of, settings_in
from scenarios.schema import Scenario
from sim.bodies.parameters import GROUPS

Put = Callable[[Any], Any]
"""From a new value in one place, or None for no value, to the whole scenario."""

_PLUGINS = ("model", "predictor", "detector")
# What the schema holds as free text: words to offer, and the first name of a new entry.
# The first four name files, which nothing typed here can; the others are set by a run.
_NOT_OFFERED = ("estimator", "forecast", "cost", "limits", "swept_from", "matched")
_SUGGESTED = {
    "layers": ["guard"],
    "cohort": ["all", *GROUPS],
    "announced": ["true", "false", "15 min early", "30 min late"],
    "primary": [name for name, outcome in OUTCOMES.items() if outcome.better],
    "trained_on": ["person", "population"],
}
_FIRST_NAMES = {"arms": "arm", "overrides": "all", "sweep": "target", "with": "pump"}
_DECIMAL_COMMA = r"\d,\d+ ?[^\W\d_]|\d,\d+ ?%"
_EXAMPLES = {"carbs": "45 g"}


@dataclass
class Field:
    kind: Literal["text", "choice", "button", "group", "table", "entries"]
    name: str
    """Its place, such as `meals.0.carbs`. Named entries go by number, since a name can change."""
    label: str
    meaning: str = ""
    value: str = ""
    default: str = ""
    options: list[str] = field(default_factory=list)
    enter: Callable[[str], Any] | None = None
    heads: list["Field"] = field(default_factory=list)
    """Of a group: what chooses or names it, and its buttons."""
    parts: list["Field"] = field(default_factory=list)
    held: dict[str, Any] = field(default_factory=dict)
    """Of a choice: what goes with it, and another choice would drop."""
    choose_again: Callable[[str, dict[str, Any]], Any] | None = None

    def walk(self) -> Iterator["Field"]:
        yield self
        for part in (*self.heads, *self.parts):
            yield from part.walk()


def fields_of(data: dict[str, Any]) -> list[Field]:
    """Without `files`: what is typed in a browser can name none. `like` is spelt out, so that every
    field shows what holds."""
    with suppress(SettingError):  # the page says what is wrong with `like`
        data = spelt_out(data)
    found = _keys([Scenario], data, "", lambda whole: whole)
    return [each for each in found if each.name not in ("files", "like") or each.value]


def _with(mapping: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    changed = {**mapping, key: value}
    return {name: each for name, each in changed.items() if name != key or value is not None}


def _own_keys(models: list[type[Settings]]) -> dict[str, tuple[type[Settings], str]]:
    return {
        info.alias or name: (model, name)
        for model in models
        for name, info in model.model_fields.items()
    }


def _keys(
    models: list[type[Settings]], given: dict[str, Any], at: str, put: Put, skip: str = ""
) -> list[Field]:
    """A field for each key of the schema, and one for any other key that is there."""
    known, found = _own_keys(models), []
    for key in dict.fromkeys([*known, *given]):
        if key == skip or (key in _NOT_OFFERED and key not in given):
            continue

        def put_key(value: Any, key: str = key) -> Any:
            return put(_with(given, key, value))

        name, info, default = f"{at}.{key}".lstrip("."), FieldInfo(annotation=object), ""
        if key in known:
            model, attribute = known[key]
            info = model.model_fields[attribute]
            default = _example(key, info) if info.is_required() else default_of(model, attribute)
        made = _field(key, info.annotation, given.get(key), name, put_key, default)
        made.meaning = " ".join((info.description or "").replace("`", "").split())
        found.append(made)
    return found


def _example(key: str, info: FieldInfo) -> str:
    examples = [each.example for each in info.metadata if isinstance(each, Quantity)]
    example = _EXAMPLES.get(key) or next(iter(examples), "")
    return f"e.g. {example}" if example else "required"


def _field(key: str, kind: Any, value: Any, name: str, put: Put, default: str = "") -> Field:
    kind = get_args(kind)[0] if get_origin(kind) is Annotated else kind
    label = key.replace("_", " ").capitalize()
    models = [each for each in dict.fromkeys(settings_in(kind)) if each is not FromFile]
    plain = _text(label, kind, value, name, put, default, _SUGGESTED.get(key, []))
    if get_origin(kind) is Literal or kind is bool:
        options = [flow(each) for each in get_args(kind) or (True, False)]
        return _choice(label, name, plain.value, default, options, lambda text: put(_read(text)))
    if get_origin(kind) is dict and isinstance(value, dict | None):
        return _entries(key, get_args(kind)[1], value or {}, name, put)
    if get_origin(kind) is tuple and models:
        rows = value or []
        fits = isinstance(rows, list) and all(isinstance(row, dict) for row in rows)
        return _table(label, models[0], rows, name, put) if fits else plain
    if key in _PLUGINS and "Plugin" in str(kind):
        return _variants(label, "model", _installed(key), value, name, put, default)
    if len(models) > 1 and all("model" in each.model_fields for each in models):
        variants = {each.model_fields["model"].default: [each] for each in models}
        return _variants(label, "model", variants, value, name, put, default)
    if not models:
        return plain
    if any(info.is_required() for info in models[0].model_fields.values()):
        return _either(plain, models, value, put)
    if kind is models[0]:
        given = value if isinstance(value, dict) else {} if value is None else {"model": value}
        parts = _keys(models, given, name, lambda new: put(new or None))
        return Field("group", name, label, parts=parts)
    return _optional(label, models, value, name, put)


def _read(text: str) -> Any:
    """What is not YAML stays text, for the schema to refuse in its own words."""
    try:
        return parse_yaml(text, "field").data if text.strip() else None
    except InputError:
        return text


def _text(
    label: str, kind: Any, value: Any, name: str, put: Put, default: str, options: list[str]
) -> Field:
    def enter(text: str) -> Any:
        text = text.strip()
        if kind is str or not text:
            return put(text or None)
        has_items = "," in re.sub(_DECIMAL_COMMA, "", text)
        is_list = (has_items or get_origin(kind) is tuple) and text[0] not in "[{"
        return put(_read(f"[{text}]" if is_list else text))

    items = value if isinstance(value, list) and value else [] if value is None else [value]
    shown = ", ".join(each if isinstance(each, str) else flow(each) for each in items)
    return Field("text", name, label, "", shown, default, options, enter)


def _choice(
    label: str, name: str, value: str, default: str, options: list[str], enter: Callable[[str], Any]
) -> Field:
    """With no value it shows its default, or else a blank."""
    value = value or (default if default in options else "")
    return Field(
        "choice", name, label, "", value, "", list(dict.fromkeys([*options, value])), enter
    )


def _button(label: str, name: str, enter: Callable[[], Any]) -> Field:
    return Field("button", name, label, enter=lambda _: enter())


@cache
def _installed(kind: str) -> dict[str, list[type[Settings]]]:
    found = {}
    for name, point in installed(kind).items():
        with suppress(Exception):  # somebody's broken package must not take the form with it
            found[name] = [options_model(point.load())]
    if kind == "controller":
        typed = (name for name, (own,) in found.items() if not getattr(own, "runs_commands", False))
        return {name: [*found[name], ArmKeys] for name in typed}
    return found if kind == "model" else {"none": [], **found}


def _variants(
    label: str,
    by: str,
    variants: dict[str, list[type[Settings]]],
    value: Any,
    name: str,
    put: Put,
    default: str,
) -> Field:
    """One of several, chosen by the key `by`. Another choice keeps the options that both have."""
    given = value if isinstance(value, dict) else {} if value is None else {by: value}
    chosen = str(given.get(by) or default)

    def put_short(new: dict[str, Any]) -> Any:
        new = new if by in new else {by: chosen} | new
        return put(new[by] if list(new) == ["model"] else new)

    def choose(text: str, held: dict[str, Any] | None = None) -> Any:
        had = _own_keys(variants.get(chosen, [])).keys()
        gone = had - _own_keys(variants.get(text, []))
        back = {k: each for k, each in (held or {}).items() if k not in had}
        return put_short(
            {k: each for k, each in given.items() if k not in gone} | back | {by: text}
        )

    head = _choice(by.capitalize(), f"{name}.{by}", chosen, "", list(variants), choose)
    head.held, head.choose_again = given, choose
    parts = _keys(variants.get(chosen, []), given, name, put_short, skip=by)
    return Field("group", name, label, heads=[head], parts=parts)


def _optional(label: str, models: list[type[Settings]], value: Any, name: str, put: Put) -> Field:
    given = value if isinstance(value, dict) else {}
    is_on = isinstance(value, dict) or str(value).lower() in ("true", "yes", "on")

    def switch(text: str, held: dict[str, Any] | None = None) -> Any:
        return put((given or held or True) if text == "on" else None)

    head = _choice(label, name, "on" if is_on else "off", "", ["off", "on"], switch)
    head.held, head.choose_again = given, switch
    parts = _keys(models, given, name, lambda new: put(new or True)) if is_on else []
    return Field("group", name, label, heads=[head], parts=parts)


def _either(plain: Field, models: list[type[Settings]], value: Any, put: Put) -> Field:
    """A plain value, or a mapping that is known by its first required key."""
    forms = {
        next(key for key, (_, own) in _own_keys([each]).items() if _is_required(each, own)): each
        for each in models
    }
    given = value if isinstance(value, dict) else {}
    chosen = next((key for key in forms if key in given), "value")

    def choose(text: str, held: dict[str, Any] | None = None) -> Any:
        blank = {text: ""} if text in forms else None
        return put(value if text == chosen else (held or {}).get("whole", blank))

    head = _choice("Given by", f"{plain.name}.by", chosen, "", ["value", *forms], choose)
    head.held, head.choose_again = {"whole": value}, choose
    parts = [plain]
    if chosen in forms:
        parts = _keys([forms[chosen]], given, plain.name, lambda new: put({chosen: ""} | new))
    return Field("group", plain.name, plain.label, heads=[head], parts=parts)


def _is_required(model: type[Settings], attribute: str) -> bool:
    return model.model_fields[attribute].is_required()


def _table(label: str, model: type[Settings], rows: list[Any], name: str, put: Put) -> Field:
    """Required columns come first. A new row repeats the last one's required cells."""
    required = [key for key, (_, own) in _own_keys([model]).items() if _is_required(model, own)]

    def line(index: int) -> Field:
        def put_row(*new: Any) -> Any:
            return put([*rows[:index], *new, *rows[index + 1 :]] or None)

        at = f"{name}.{index}"
        cells = _keys([model], rows[index], at, put_row)
        for place, cell in enumerate(cells):
            if cell.kind == "group":
                cells[place] = _as_text(cell, rows[index], put_row)
        cells.sort(key=lambda cell: cell.name.rpartition(".")[2] not in required)
        remove = _button("Remove", f"{at}.remove", put_row)
        return Field("group", at, f"{label}, row {index + 1}", heads=[remove], parts=cells)

    fresh = {key: rows[-1][key] for key in required if rows and key in rows[-1]}
    add = _button("Add a row", f"{name}.add", lambda: put([*rows, fresh]))
    return Field("table", name, label, heads=[add], parts=[line(k) for k in range(len(rows))])


def _as_text(group: Field, row: dict[str, Any], put_row: Put) -> Field:
    key = group.name.rpartition(".")[2]
    cell = _field(key, object, row.get(key), group.name, lambda v: put_row(_with(row, key, v)))
    cell.meaning = group.meaning
    return cell


def _entries(key: str, kind: Any, given: dict[str, Any], name: str, put: Put) -> Field:
    """A mapping whose keys are the user's own names."""

    def entry(index: int, own: str) -> Field:
        def put_value(new: Any) -> Any:
            return put(given | {own: "" if new is None else new})

        def rename(text: str) -> Any:
            if (text := text.strip()) != own and (text in given or not text):
                raise InputError(
                    f"the name '{text}' is taken" if text else "a name cannot be empty"
                )
            return put({text if each == own else each: value for each, value in given.items()})

        at, value = f"{name}.{index}", None if given[own] == "" else given[own]
        if name == "arms":
            made = _variants(own, "controller", _installed("controller"), value, at, put_value, "")
        else:
            made = _field("value", kind, value, at, put_value)
        if made.kind != "group":
            made = Field("group", at, own, parts=[made])
        named = Field("text", f"{at}.name", "Name", value=own, enter=rename)
        remove = _button("Remove", f"{at}.remove", lambda: put(_with(given, own, None) or None))
        made.label, made.heads = own, [named, *made.heads, remove]
        return made

    stem = _FIRST_NAMES.get(key, "name")
    new_name = next(n for k in count(1) if (n := f"{stem}-{k}".removesuffix("-1")) not in given)
    first = {"controller": "basal-bolus"} if name == "arms" else ""
    add = _button("Add", f"{name}.add", lambda: put(given | {new_name: first}))
    parts = [entry(index, own) for index, own in enumerate(given)]
    return Field("entries", name, key.replace("_", " ").capitalize(), heads=[add], parts=parts)
