"""What a controller says of itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Integral
from typing import Any

from base.errors import PluginError


@dataclass(frozen=True, kw_only=True)
class Traits:
    """A controller or a layer declares them as `traits = Traits(...)`, on its class or itself."""

    period_min: int | None = None
    """It decides this often. None is at every sensor reading."""
    decides_at_announcements: bool = False
    """It is also asked in the very minute in which a meal or exercise is announced."""
    per_patient: bool = False
    """Each lane gets an instance of its own, and plain numbers in place of arrays."""
    learns: bool | None = None
    """It uses the run-in, for which a twin must spare some days. None is perhaps."""
    closes_the_loop: bool | None = None
    """Its basal rate follows the readings, so it needs a pump and a CGM. None is unknown."""
    needs_pens: bool = False
    """Its arm has `pump: pens`, unless the arm says otherwise."""
    needs_conditions: Mapping[str, Any] = field(default_factory=dict)
    """Any other scenario keys that its arm has, unless the arm says otherwise."""
    doses_glucagon: bool = False
    """A body that has no glucagon is then refused before the run."""
    has_fixed_targets: bool = False
    """It ignores the scenario's `profile.target`, which then gets a warning."""
    dial: Mapping[str, float] | str | None = None
    """For `frontier`: options, each with its change for one notch towards bold, in the unit in
    which it is written. An option's name alone grows by 12% a notch."""
    explains: bool = False
    """Its method `explain(seen, state, dose)` gives an `Explanation` of the first lane."""

    def __post_init__(self) -> None:
        period_min = self.period_min
        if not (period_min is None or (isinstance(period_min, Integral) and period_min >= 1)):
            raise PluginError(f"has period_min = {period_min!r}; expected a whole number from 1")

    @classmethod
    def of(cls, controller: object) -> "Traits":
        """A trait may also be an attribute of its own name, which then counts first."""
        declared = getattr(controller, "traits", None)
        names = (each.name for each in fields(cls))
        if isinstance(declared, dict) and declared.keys() & {each.name for each in fields(cls)}:
            raise PluginError("has `traits` as a dict; expected `glycoloop.Traits(...)`")
        plain = {name: getattr(controller, name) for name in names if hasattr(controller, name)}
        found = replace(declared if isinstance(declared, cls) else cls(), **plain)
        return replace(found, explains=found.explains and hasattr(controller, "explain"))

    @property
    def conditions(self) -> dict[str, Any]:
        return {**self.needs_conditions, **({"pump": "pens"} if self.needs_pens else {})}

    @property
    def states_its_timing(self) -> bool:
        return self.period_min is not None or bool(self.decides_at_announcements)

    def under(self, layer: "Traits") -> "Traits":
        """Those of the whole. A layer is asked when its controller is, and can only add needs."""
        if layer.period_min not in (None, self.period_min) or (
            layer.decides_at_announcements and not self.decides_at_announcements
        ):
            raise PluginError(
                "declares another timing than its controller's, but a layer is asked just when its "
                "controller is; `setup.period_min` tells it how often"
            )
        closes = self.closes_the_loop, layer.closes_the_loop
        return replace(
            self,
            learns=layer.learns or self.learns,
            closes_the_loop=any(closes) or (None if None in closes else False),
            needs_pens=self.needs_pens or layer.needs_pens,
            needs_conditions={**self.needs_conditions, **layer.needs_conditions},
            doses_glucagon=self.doses_glucagon or layer.doses_glucagon,
            has_fixed_targets=self.has_fixed_targets or layer.has_fixed_targets,
        )


def description(kind: type) -> list[str]:
    """Its words in the methods paragraph, and then its sources. These are not inherited."""
    words, sources = vars(kind).get("described_as"), vars(kind).get("cites", ())
    sources = sources if isinstance(sources, tuple | list) else [sources]
    return [words, *map(str, sources)] if words and isinstance(words, str) else []
