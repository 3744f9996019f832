"""A scenario that says only how it differs from a built-in one."""

from collections.abc import Mapping
from typing import Any

from base.errors import SettingError, unknown
from scenarios.arms import merged
from scenarios.catalogue import builtin_scenarios
from scenarios.document import parse_yaml

_NOT_INHERITED, _REPLACED_WHOLE = ("name", "description"), ("arms", "cohort", "sweep")
_NAMED = ("model", "sensor", "pump", "ecg")  # a bare name stands for their `model`


def spelt_out(data: Any) -> Any:
    """With all that it takes from the one that it is `like`."""
    if not isinstance(data, Mapping) or data.get("like") is None:
        return data
    name, known = data["like"], builtin_scenarios()
    if not isinstance(name, str) or name not in known:
        raise SettingError(unknown("built-in scenario", name, known), "like")
    base = spelt_out(parse_yaml(known[name].read_text(encoding="utf-8"), name).data)
    base = {key: each for key, each in base.items() if key not in _NOT_INHERITED}
    base |= {key: {"model": base[key]} for key in _NAMED if isinstance(base.get(key), str)}
    own = {
        key: each if key in _REPLACED_WHOLE else merged(base.get(key), each)
        for key, each in data.items()
        if key != "like"
    }
    shares_meals = "meals" in base and base.get("run_in", {}).get("meals") == base["meals"]
    if shares_meals and "meals" in own and isinstance(run_in := data.get("run_in", {}), Mapping):
        own["run_in"] = base["run_in"] | {"meals": own["meals"], **run_in}
    return base | own
