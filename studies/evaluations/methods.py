"""The predictors or detectors that an evaluation is asked to compare."""

from collections.abc import Mapping, Sequence
from typing import Any

from base.errors import InputError
from base.settings.plugins import Plugin, installed, plugin_named
from base.settings.sources import Sources
from predictors.protocol import ONLY_IN_THE_MPC, OnlyInTheMpc
from scenarios.document import parse_yaml

Methods = str | Sequence[Any] | Mapping[str, Any] | None
"""Names, classes or `{model: ..., option: ...}` mappings: in a list, or under labels of one's own.

Text is read as YAML: `arx,elm`, or `arx,{model: elm, hidden: 20}`. None means all installed.
"""


def read_methods(kind: str, methods: Methods, sources: Sources) -> dict[str, Plugin]:
    """The plug-ins by the label that they have in the results."""
    if isinstance(methods, str):
        methods = parse_yaml(f"[{methods}]", f"--{kind}s").data
    if isinstance(methods, Mapping):
        return {
            str(label): plugin_named(kind, choice, sources) for label, choice in methods.items()
        }
    labelled: dict[str, Plugin] = {}
    for choice in list(installed(kind)) if methods is None else methods:
        plugin = plugin_named(kind, choice, sources)
        if issubclass(plugin.factory, OnlyInTheMpc):
            if methods is None:
                continue
            raise InputError(f"'{plugin.name}' {ONLY_IN_THE_MPC}")
        given = dict(choice) if isinstance(choice, Mapping) else {}
        options = ", ".join(f"{key}={value}" for key, value in given.items() if key != "model")
        label = f"{plugin.name} ({options})" if options else plugin.name
        if labelled.setdefault(label, plugin) is not plugin:
            raise InputError(f"the {kind} '{label}' is listed twice")
    if not labelled:
        raise InputError(f"name at least one {kind}: {', '.join(installed(kind))}")
    return labelled
