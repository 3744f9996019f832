"""What is being looked at. All of it is in the address, so a link shares it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, urlencode, urlsplit

from base.errors import InputError, unknown
from studies.outcomes.units import NAMES, Units


@dataclass(frozen=True)
class View:
    page: str = "compare"
    query: dict[str, str] = field(default_factory=dict)
    title: str = ""
    """The result's, if it has been renamed."""
    chosen: dict[str, str] = field(default_factory=dict, compare=False)
    """Each choice that drawing the page has made, for whatever is saved from it to name."""
    ignored: dict[str, str] = field(default_factory=dict, compare=False)
    """What the address asks for in vain, for the page to say so."""

    @classmethod
    def at(cls, link: str) -> "View":
        parts = urlsplit("/" + link.lstrip("/"))
        return cls(parts.path.strip("/"), dict(parse_qsl(parts.query)))

    @property
    def units(self) -> Units:
        return Units(self.choice("units", NAMES, spellings={each.lower(): each for each in NAMES}))

    def choice(
        self,
        key: str,
        valid: Iterable[object],
        default: object = None,
        spellings: Mapping[str, str] | None = None,
    ) -> str:
        """The value in the address if it is valid; otherwise `default`, or the first valid one."""
        choices = [str(each) for each in valid]
        fallback = choices[0] if default is None else str(default)
        given = self.query.get(key, fallback)
        given = (spellings or {}).get(given, given)
        if given not in (*choices, fallback):
            self.ignored[key], given = given, fallback
        self.chosen[key] = given
        return given

    def somebody(self, key: str, names: list[str], default: object = None) -> str:
        """The same for a person, for whom no other may stand in."""
        if (given := self.query.get(key)) and given not in names:
            raise InputError(unknown(key, given, names).partition(" Expected")[0])
        return self.choice(key, names, default)

    def link(self, page: str | None = None, **changes: object) -> str:
        """A value of None removes its key."""
        known = {key: value for key, value in self.query.items() if key not in self.ignored}
        query = {key: value for key, value in (known | changes).items() if value is not None}
        return f"/{self.page if page is None else page}" + (f"?{urlencode(query)}" if query else "")

    def of_run(self, patient: str, arm: str, worst: str, replicate: int | None = None) -> str:
        """To the moment that is worst in an outcome; without `replicate`, of the worst one."""
        moment = {"replicate": replicate, "worst": worst, "day": None, "minute": None}
        return self.link("patient", patient=patient, arm=arm, **moment) + "#day"

    def fresh(self, page: str, **query: object) -> str:
        """A link that keeps only the units."""
        return View(page).link(page, units=self.query.get("units"), **query)
