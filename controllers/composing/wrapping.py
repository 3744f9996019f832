"""Whether somebody's class, with built-ins inside, is run as those need."""

from base.errors import PluginError
from controllers.built_in import HOW_TO_WRAP, BuiltIn
from controllers.traits import Traits


def require_fit(inside: list[BuiltIn], outer: Traits, period_min: int, on_pens: bool) -> None:
    """A class that states its own timing has chosen it. One that states none has overlooked it."""
    for each in inside:
        own = each.traits
        if own.needs_pens and not (outer.needs_pens or on_pens):
            raise PluginError(f"'{each.name}' inside it needs `pump: pens`. {HOW_TO_WRAP}")
        if own.period_min and own.period_min % period_min and not outer.states_its_timing:
            raise PluginError(
                f"'{each.name}' inside it must be asked every {own.period_min} min, but this class "
                f"is asked at each reading, every {period_min} min. {HOW_TO_WRAP}"
            )


def waiting_in_vain(inside: list[BuiltIn], outer: Traits) -> str:
    """What is wrong if something is announced between two decisions; empty if nothing is."""
    prompt = [each.name for each in inside if each.traits.decides_at_announcements]
    if not prompt or outer.states_its_timing:
        return ""
    return (
        f"'{prompt[0]}' inside it must hear of this announcement at once, but this class is asked "
        f"only at each reading. {HOW_TO_WRAP}"
    )
