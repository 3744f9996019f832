"""The behaviours that a scenario lists, as it reads and writes them."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo

from base.errors import SettingError
from base.settings.plugins import Plugin, read_plugin
from base.settings.sources import Sources
from sim.behaviours.protocol import Role


def _are_texts(value: object) -> bool:
    return isinstance(value, tuple | list) and all(isinstance(each, str) for each in value)


def _read(value: object, info: ValidationInfo) -> Plugin:
    plugin = read_plugin("behaviour", value, "model", Sources.of(info))
    kind, role = plugin.factory, Role.of(plugin.factory)
    needs, minutes = getattr(kind, "needs", ()), getattr(kind, "minutes", callable)
    for name, fits, expected in (
        ("in_run_in", isinstance(role.in_run_in, bool), "True or False"),
        ("in_record", isinstance(role.in_record, bool), "True or False"),
        ("described_as", isinstance(role.described_as, str), "a text"),
        ("cites", _are_texts(role.cites), "a tuple of texts"),
        ("needs", _are_texts(needs) and set(needs) <= {"exercise"}, '("exercise",) or ()'),
        ("minutes", callable(minutes), "a method"),
        ("period_min", not hasattr(kind, "period_min"), "absent: list its `minutes` instead"),
        *(
            (name, False, "spelt `on_announcement`")
            for name in dir(kind)
            if name.startswith("on_announc") and name != "on_announcement"
        ),
        ("per_patient", not getattr(kind, "per_patient", False), "absent: it steps all lanes"),
    ):
        if not fits:
            raise SettingError(f"`{name}` in the class of '{plugin.name}' must be {expected}")
    return plugin


def _as_a_list(value: object) -> object:
    return [value] if isinstance(value, str | type | dict) else value


def _write(plugin: Plugin) -> dict[str, Any]:
    return plugin.describe("model")


# Left out when empty, so that earlier releases can still repeat a study that has none.
Listed = Annotated[
    tuple[Annotated[Plugin, PlainValidator(_read, str | dict), PlainSerializer(_write)], ...],
    BeforeValidator(_as_a_list, list[str | dict] | str | dict),
    Field(exclude_if=lambda listed: not listed),
]
