"""Making arms of a sweep: one for each combination of values."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from itertools import product
from math import prod
from typing import Any

from pydantic import ValidationError

from base.errors import SettingError, unknown
from base.settings.brief import brief, dotted, leaves
from base.settings.plugins import options_model, with_classes_named
from base.settings.validation import KeyPath, explain
from scenarios.arms import MOST_ARMS, Arm, Overrides, merged
from scenarios.sweeps import SWEPT, WORLD_KEYS, Swept
from sim.conditions import Conditions

LONGEST_NAME, _LONGEST_LABEL = 100, 40
_DEVICES = ("pump", "sensor")


class Sweeping:
    def __init__(
        self, sweep: Mapping[str, Sequence[Any]], shared: Conditions, overrides: Overrides
    ) -> None:
        self._sweep, self._shared, self._overrides = sweep, shared, overrides
        self._labels = {path: _labels(values, path) for path, values in sweep.items()}
        self.cautions: list[tuple[KeyPath, str]] = []

    def expand(self, arms: Mapping[str, Arm]) -> dict[str, Arm]:
        """An arm that has none of the settings stays one arm."""
        expanded: dict[str, Arm] = {}
        own_paths = {
            name: [p for p in self._sweep if self.has(arm, p)] for name, arm in arms.items()
        }
        for path in self._sweep:
            if not any(path in each for each in own_paths.values()):
                raise SettingError(self.why_nobody_has(path, arms), "sweep", path)
            self.cautions += self._levelled(
                path, {k: v for k, v in arms.items() if path in own_paths[k]}
            )
        for name, arm in arms.items():
            counts = [len(self._sweep[path]) for path in own_paths[name]]
            if len(expanded) + prod(counts) > MOST_ARMS:
                raise SettingError(f"this would make more than {MOST_ARMS:,} arms", "sweep")
            for number, places in enumerate(product(*map(range, counts)), start=1):
                chosen = dict(zip(own_paths[name], places, strict=True))
                label, variant = self._variant(name, arm, chosen, number)
                if expanded.setdefault(label, variant) is not variant:
                    raise SettingError(f"the arm '{label}' would be made twice", "sweep")
        return expanded

    def _variant(self, name: str, arm: Arm, chosen: dict[str, int], number: int) -> tuple[str, Arm]:
        if not chosen:
            return name, arm
        earlier = arm.keys.swept_from
        swept = Swept(earlier.arm if earlier else name, dict(earlier.values if earlier else {}))
        swept = swept._replace(
            values={**swept.values, **{p: self._labels[p][k] for p, k in chosen.items()}}
        )
        mark = {SWEPT: {"arm": swept.base, "values": swept.values}}
        variant = arm
        # A whole comes before its parts, which it would replace.
        for path, place in sorted(chosen.items(), key=lambda each: len(_keys(each[0]))):
            value = with_classes_named(self._sweep[path][place], arm.sources)
            try:
                changed = Arm.read(self._with_value(variant, path, value) | mark, arm.sources)
                changed.conditions(self._shared)
            except (ValidationError, SettingError) as error:
                problem = explain(error)[0][1] if isinstance(error, ValidationError) else str(error)
                raise SettingError(problem, "sweep", path, place) from None
            self.cautions += self._replaced(name, arm, variant, changed, path)
            variant = changed
        fits = len(swept.name) <= LONGEST_NAME
        return swept.name if fits else f"{swept.base[: LONGEST_NAME - 10]} (#{number})", variant

    def has(self, arm: Arm, path: str) -> bool:
        top, *within = _keys(path)
        if top in ("duration", "start"):
            raise SettingError("all arms live the same hours; run a study for each", "sweep", path)
        if top not in (*_option_keys(arm), "detector", "layers", *WORLD_KEYS):
            return top == "alarm" and bool(arm.keys.detector)
        own = self._as_it_stands(arm, top)
        if top in _DEVICES and within[:1] != ["model"] and top not in _option_keys(arm):
            model_moves = top in self._sweep or f"{top}.model" in self._sweep
            device = getattr(arm.conditions(self._shared), top)
            keys = {field.alias for field in type(device).model_fields.values()} | set(own)
            return not within or model_moves or within[0] in keys
        for key in within:
            if isinstance(own, list):
                if not (key.isdecimal() and int(key) < len(own)):
                    return False
                own = own[int(key)]
            else:
                own = own.get(key) if isinstance(own, Mapping) else None
        return True

    def why_nobody_has(self, path: str, arms: Mapping[str, Arm]) -> str:
        top = _keys(path)[0]
        known = [*(key for arm in arms.values() for key in _option_keys(arm)), *WORLD_KEYS]
        if top not in (*known, "layers"):
            return unknown("setting", path, known)
        if top in _DEVICES:
            return f"no arm's {top} has this key"
        return (
            "no arm has this entry; a list's are named by their places from 0, as `meals.0.carbs`"
        )

    def present(self, arm: Arm, path: str) -> Any:
        """The value that the arm has there, as it is written; None if it is unset."""
        top, *within = _keys(path)
        own = {dotted(place): each for place, each in leaves(self._as_it_stands(arm, top))}
        return own.get(".".join(within))

    def _as_it_stands(self, arm: Arm, top: str) -> Any:
        """The whole of a key, as this arm has it."""
        if top == "overrides" and top not in _option_keys(arm):
            return arm.overrides(self._overrides)
        if top in _option_keys(arm) or top not in WORLD_KEYS:
            return arm.describe().get(top, [] if top == "layers" else None)
        own = arm.conditions(self._shared)
        whole = own.model_dump(mode="json", include=set(Conditions.model_fields)).get(top, [])
        return (
            brief(own, Conditions.model_fields).get(top, []) if isinstance(whole, list) else whole
        )

    def _with_value(self, arm: Arm, path: str, value: Any) -> dict[str, Any]:
        (top, *within), described = _keys(path), arm.describe()
        whole = deepcopy(self._as_it_stands(arm, top))
        if (depth := _depth_of_a_whole(whole, within)) is not None:
            for key in within[:depth]:
                whole = whole[key]
            value, within = _set(whole, within[depth:], value), within[:depth]
        for key in reversed(within):
            value = {key: value}
        if top in WORLD_KEYS and top not in _option_keys(arm):
            if isinstance(name := arm.keys.changes.get(top), str) and within:
                value = merged({"model": name}, value)
            top, value = "with", {top: value}
        # What nobody stated is found anew, since a default may follow from the swept value.
        options = arm.controller.options
        fields = type(options).model_fields.items()
        unstated = {each.alias for name, each in fields if name not in options.model_fields_set}
        stated = {key: each for key, each in described.items() if key not in unstated}
        return stated | {top: merged(described.get(top), value)}

    def _levelled(self, path: str, arms: Mapping[str, Arm]) -> Iterator[tuple[KeyPath, str]]:
        """Where arms differ in an entry of a list, a sweep of it takes that away."""
        top, *_ = keys = _keys(path)
        if not any(key.isdecimal() for key in keys):
            return
        values = {name: self.present(arm, path) for name, arm in arms.items()}
        for name, arm in arms.items() if len(set(map(repr, values.values()))) > 1 else ():
            if top in arm.keys.changes or top not in WORLD_KEYS:
                key = f"arms.{name}.{'with.' if top in arm.keys.changes else ''}{path}"
                yield ("sweep", path), f"`sweep.{path}` replaces `{key}`, which so has no effect"

    def _replaced(
        self, name: str, stated: Arm, before: Arm, after: Arm, path: str
    ) -> Iterator[tuple[KeyPath, str]]:
        """An entry of a list has to be stated, so sweeping it replaces nothing."""
        if any(key.isdecimal() for key in _keys(path)):
            return
        own = brief(stated.controller.options) | {"with": stated.keys.changes}
        swept = [str(each).replace(" ", "") for each in self._sweep[path]]
        old, new = (dict(leaves(each.brief())) for each in (before, after))
        for place, value in leaves(own):
            was, now = (each.get(place, each.get((*place, "model"))) for each in (old, new))
            is_swept_too = place[0] != "with" and str(value).replace(" ", "") in swept
            if was == value != now and not is_swept_too:
                key = dotted(("arms", name, *(k for k in place[: 1 + len(_keys(path))])))
                yield ("sweep", path), f"`sweep.{path}` replaces `{key}`, which so has no effect"
                return


def _keys(path: str) -> list[str]:
    """A patient's name may hold a dot."""
    keys = path.split(".")
    is_named = keys[0] == "overrides" and len(keys) > 3
    return [keys[0], ".".join(keys[1:-1]), keys[-1]] if is_named else keys


def _option_keys(arm: Arm) -> list[str]:
    fields = options_model(arm.controller.factory).model_fields
    return [each.alias or "" for each in fields.values()]


def _depth_of_a_whole(data: Any, keys: list[str]) -> int | None:
    """How far along `keys` lies what can only be replaced whole: a list, or a day's settings."""
    for depth, key in enumerate(keys):
        if isinstance(data, list) or (isinstance(data, dict) and ":" in key and key[0].isdecimal()):
            return depth
        data = data.get(key) if isinstance(data, Mapping) else None
    return None


def _set(data: Any, keys: list[str], value: Any) -> Any:
    if not keys:
        return merged(data, value)
    if isinstance(data, list):
        data[int(keys[0])] = _set(data[int(keys[0])], keys[1:], value)
        return data
    data = {"model": data} if isinstance(data, str) else data if isinstance(data, dict) else {}
    return data | {keys[0]: _set(data.get(keys[0]), keys[1:], value)}


def _labels(values: Sequence[Any], path: str) -> list[str]:
    """The values themselves; or what differs between them, or else their numbers."""
    flat = [list(leaves(_plain(each))) for each in values]
    for index, each in enumerate(flat):
        if each in flat[:index]:
            raise SettingError("this value is listed twice", "sweep", path, index)
    if not any(isinstance(each, Mapping | list | tuple) for each in values):
        return [str(own[0][1]) for own in flat]
    differing = [[leaf for leaf in own if any(leaf not in other for other in flat)] for own in flat]
    has_a_list = any(isinstance(key, int) for own in flat for place, _ in own for key in place)
    for chosen, with_keys in ((flat, False), (differing, False), (differing, True))[has_a_list:]:
        labels = [" ".join(_word(*leaf, with_keys) for leaf in own) or "none" for own in chosen]
        if len(set(labels)) == len(labels) and max(map(len, labels)) <= _LONGEST_LABEL:
            return labels
    return [f"#{number}" for number in range(1, len(values) + 1)]


def _word(place: KeyPath, value: Any, with_its_key: bool) -> str:
    text = "none" if value in ([], {}) else str(value)
    return f"{place[-1]} {text}" if with_its_key and place else text


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.__name__ if isinstance(value, type) else value
