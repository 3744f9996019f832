"""Recognising columns by their names, in English, German and French."""

import re

from base.errors import unknown
from base.files.tables import Row, simplify
from records.parsing.entries import Notes

# The first pattern that matches a name decides. `None` marks what only looks like something needed.
_PATTERNS: tuple[tuple[str | None, str], ...] = (
    ("subtype", r"event subtype|ereignisunter|sous type"),
    ("type", r"^event type|ereignis(art|typ)|type d evenement"),
    ("subject", r"^(id|(subject|patient|participant|person)( id)?|arm|replicate)$"),
    (
        None,
        r"non numeri|nicht numerisch|sans valeur|n a |serving|portion|"
        r"scan|numerisation|strip|streifen|bandelette",
    ),
    (
        None,
        r"ketone|keton|cetone|of change|anderung|variation|trend|transmitter|"
        r"emetteur|sender|duration|dauer|duree",
    ),
    (
        None,
        r"(bolus|record|insulin) ?type|ratio|on board|\biob\b|\bcob\b|target|"
        r"ordered|forecast|plasma|subcutaneous|zone",
    ),
    (
        None,
        r"(meal|correction|change) insulin|(correction|food) ?delivered|mahlzeiteninsulin|"
        r"korrekturinsulin|insuline (de )?(repas|corr)|modifi|anwender",
    ),
    ("date", r"^(date|datum|day|tag|jour)( (yyyy|dd|mm|tt|jj|aaaa).*)?$"),
    ("time", r"time|zeit|horodat|heure|^ts$"),
    (
        "long_acting_u",
        r"long acting|lang ?wirk|depot|action (longue|lente|prolongee)|insuline lente|slow insulin",
    ),
    ("basal_u_h", r"basal.*(rate|\b(u|ie|ui|units?) (per )?(h|hr|hour)\b)|debit basal"),
    ("basal_u", r"basal.*\b(u|ie|ui|units|delivered)\b"),
    ("basal", r"basal"),
    ("carbs_g", r"carb|kohlenhydrat|glucide|^(cho|kh|meal|food)( g| grams)?$"),
    ("bolus_u", r"bolus|insulin"),
    (
        "cgm",
        r"glucose|glukose|glycemie|zucker|cgm|^(sgv|sg|egv|bg|gl|bz)\b|^(value )?(mg ?dl|mmol ?l)$",
    ),
)
_SEARCHED_ROWS = 50


def role_of(name: str) -> str | None:
    plain = simplify(name)
    return next((role for role, pattern in _PATTERNS if re.search(pattern, plain)), None)


def find_header(
    rows: list[Row], mapping: dict[str, str], notes: Notes
) -> tuple[int, dict[str, int]]:
    """Which row is the header, and the column of each role. `mapping` overrides what names
    suggest."""
    for index, row in enumerate(rows[:_SEARCHED_ROWS]):
        columns = _columns(row, mapping)
        if "cgm" in columns and columns.keys() & {"time", "date"}:
            return index, _single(columns, row, mapping, notes)
    if not rows:
        raise notes.error("the file is empty")
    likeliest = max(
        rows[:_SEARCHED_ROWS], key=lambda row: (len(_columns(row, mapping)), len(row.cells))
    )
    raise notes.error(
        "found no header with a time and a glucose column among: "
        f"{', '.join(likeliest.cells)[:300]}; "
        "name them with --columns time=NAME,cgm=NAME",
        likeliest.line,
    )


def _columns(row: Row, mapping: dict[str, str]) -> dict[str, list[int]]:
    given = {simplify(name): role for role, name in mapping.items()}
    columns: dict[str, list[int]] = {}
    for place, name in enumerate(row.cells):
        role = given.get(simplify(name))
        if role is None and (role := role_of(name)) in mapping:
            continue
        if role:
            columns.setdefault(role, []).append(place)
    return columns


def _single(
    columns: dict[str, list[int]], row: Row, mapping: dict[str, str], notes: Notes
) -> dict[str, int]:
    for role in mapping.keys() - columns.keys():
        raise notes.error(unknown("column", mapping[role], row.cells), row.line)
    for role, places in columns.items():
        if len(places) > 1 and role != "subject":
            names = " and ".join(f"'{row.cells[place]}'" for place in places)
            raise notes.error(
                f"{names} could each be {role}; choose with --columns {role}=NAME", row.line
            )
    return {role: places[0] for role, places in columns.items()}
