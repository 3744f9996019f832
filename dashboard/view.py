"""What is being looked at. All of it is in the address, so a link shares it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, urlencode

from studies.outcomes.units import Units


@dataclass(frozen=True)
class View:
    page: str = "compare"
    query: dict[str, str] = field(default_factory=dict)

    @classmethod
    def at(cls, path: str | None, search: str | None) -> "View":
        return cls((path or "").strip("/"), dict(parse_qsl((search or "").lstrip("?"))))

    @property
    def units(self) -> Units:
        return Units(self.choice("units", ("mg/dL", "mmol/L")))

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
        given = self.query.get(key, "")
        given = (spellings or {}).get(given, given)
        return given if key in self.query and given in choices else fallback

    def link(self, page: str | None = None, **changes: object) -> str:
        """A value of None removes its key."""
        query = {key: value for key, value in (self.query | changes).items() if value is not None}
        return f"/{self.page if page is None else page}" + (f"?{urlencode(query)}" if query else "")

    def of_patient(self, patient: str, arm: str, **moment: object) -> str:
        """Whatever moment was looked at before, it was another patient's."""
        stale = dict.fromkeys(("replicate", "day", "minute"))
        return self.link("patient", patient=patient, arm=arm, **stale | moment)

    def fresh(self, page: str, **query: object) -> str:
        """A link that keeps only the units."""
        return View(page).link(page, units=self.query.get("units"), **query)
