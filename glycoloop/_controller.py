"""A controller by its name, as an object."""

from typing import Any

from base.settings.plugins import plugin_named
from controllers.built_in import BuiltIn


def controller(name: str, /, **options: Any) -> Any:
    """An installed controller, with options as a scenario writes them: `target="120 mg/dL"`.

    It has `start`, `decide` and `traits`, and can also stand as an arm.
    """
    made = plugin_named("controller", {**options, "model": name}).create()
    if isinstance(made, BuiltIn):
        made.require_sense()
    return made
