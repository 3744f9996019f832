"""The behaviours that a scenario lists, as it reads and writes them."""

from typing import TYPE_CHECKING

from base.errors import SettingError
from base.settings.plugins import Plugin, plugin_list
from sim.behaviours.protocol import Role


def _are_texts(value: object) -> bool:
    return isinstance(value, tuple | list) and all(isinstance(each, str) for each in value)


def _check(plugin: Plugin) -> None:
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


if TYPE_CHECKING:
    Listed = tuple[Plugin, ...]
else:
    Listed = plugin_list("behaviour", _check)
