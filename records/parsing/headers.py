"""Recognising columns by their names, in English, German, French, Dutch and Spanish."""

import re

from base.errors import InputError
from base.files.tables import Row, simplify
from records.parsing.entries import ROLES, Notes
from records.parsing.table import SEARCHED_ROWS

# The first pattern that matches a name decides. `None` marks what only looks like something needed.
_PATTERNS: tuple[tuple[str | None, str], ...] = (
    (
        "insulin_kind",
        r"event subtype|ereignisunter|sous type|sub ?(tipo|type)|sottotipo|"
        r"insulin[ea]? ?(type?|kind|name|brand|art)|(type|kind|tipo|art) (of |de |d |di "
        r")?insulin|^medication$",
    ),
    (
        "type",
        r"^(event ?)?(type|kind|source|method)$|ereignis(art|typ)|type d evenement|tipo "
        r"(de|di) evento|"
        r"gebeurtenis|^(reading|measurement|glucose|bg) ?(type|source)$",
    ),
    (
        "subject",
        r"^(id|arm|replicate|(pt|pat|u?subj(ect)?|patient|participant|person|user|proband) "
        r"?(id|no|nr|number|code|name)?|pid)$",
    ),
    ("time", r"^meter (date ?)?time ?(stamp)?$"),
    ("servings", r"(carb|kohlenhydrat|koolhydra|glucid).*(serving|por[tcz]i|exchange|racion)"),
    (
        None,
        r"non numeri|nicht numerisch|niet numeri|no numeri|sans valeur|n a |serving|portion|"
        r"scan|numerisation|escane|strip|streifen|bandelette|\btira\b|finger|\bmeter\b|smbg|calibrat|capillar",
    ),
    (
        None,
        r"ketone|keton|cetone|ceton|of change|anderung|variation|cambio|trend|transmi|"
        r"emetteur|sender|duration|dauer|duree|duracion|duur|previous time|updated time",
    ),
    (
        None,
        r"(bolus|record) ?type|ratio|on board|\biob\b|\bcob\b|target|sensitivity|"
        r"ordered|forecast|plasma|subcutaneous|zone|offset|daily|selected|prime",
    ),
    (
        None,
        r"(meal|correction|change) insulin|(correction|food) ?delivered|mahlzeiteninsulin|"
        r"korrekturinsulin|insulin[ea] (de "
        r")?(repas|corr|comida)|modifi|anwender|maaltijd|correctie|gebruiker|usuario",
    ),
    (
        None,
        r"gl[yi]cemic (index|load|variab|risk)|absorption|action time|time in (tight )?range|"
        r"\b(glucose|cgm|insulin|bolus|basal|carbs?) (units? )?(index|id|sd|std|delta|slope|"
        r"status|flag|name|notes?|label|factor|resistance|count|percent(age)?|schedule|"
        r"model|serial)$|"
        r"\b(predicted|expected|recommended|suggested|active) (glucose|bg|insulin|bolus|carbs?)",
    ),
    ("date", r"^(date|datum|day|tag|jour|fecha|data)( (yyyy|dd|mm|tt|jj|aaaa).*)?$"),
    ("time", r"time|zeit|horodat|heure|tijd|marca (de )?t|tiempo|\bh?ora\b|(^| )ts$"),
    (
        "long_acting_u",
        r"long ?acting|lang ?w[ie]rk|depot|ac[ct]ion (longue|lent[ae]|prolong)|insulin[ea] "
        r"lent[ae]|slow insulin|"
        r"glargin|lantus|toujeo|degludec|tresiba|detemir|levemir",
    ),
    ("basal_u_h", r"basal.*(rate|\b(m?u|i[eu]|ui|units?) (per )?(h|hr|hour|min)\b)|debit basal"),
    ("basal_u", r"basal.*\b(m?u|i[eu]|ui|units|delivered)\b"),
    ("basal", r"basal"),
    (
        "carbs_g",
        r"carb|kohlenhydrat|koolhydra|glucide|hidratos|^(cho|kh|meal|food)( g| grams| be| "
        r"ke)?$|^(be|ke|khe)$",
    ),
    ("bolus_u", r"bolus|insulin"),
    (
        "cgm",
        r"gluco[sz]|glukose|glycemi|glucemi|glicemi|zucker|cgm|sensor "
        r"reading|^(sgv|sg|egv|bgl?|gl|bz)\b|"
        r"^(value )?(mg ?dl|mmol ?l)$",
    ),
)
# A column so qualified is no sensor's reading or main time, but serves where there is no other.
_QUALIFIERS = re.compile(r"\b(meter|finger\w*|smbg|calibrat\w+|capillar\w+|daily|offset|updated)\b")
_LAST_RESORTS = {"cgm": "glucose|glukose|glycemie|zucker|cgm", "time": "time|zeit|horodat|heure"}
# Words that leave a column's meaning as it is. Any other may change it, as in `glucose tablets`.
_PLAIN_WORDS = re.compile(
    r"\d+|.{1,3}|mmol+|mgdl|values?|levels?|readings?|sensor|historic|blood|sugar|measure\w*|"
    r"amount|dose|volume|total|delivered|input|size|intake|grams?|units?|rate|hour|acting|rapid|"
    r"fast|short|long|slow|meal|food|pump|dexcom|libre|interstitial|concentration|injection|"
    r"\w*(gluco[sz]|glukose|glyc[ae]*mi[ae]|gl[iu]cemi|zucker|cgm|carb|kohlenhydrat|koolhydra|"
    r"glucide|hidratos|bolus|insulin|basal|wirkend|werkend)\w*|gramm\w*|gramos|einheiten|"
    r"eenheden|unidades|unites|verlauf|histori\w+|act?c?ion|rapid[ea]|lent[ae]|longue|nivel|taux|"
    r"val(eur|or)|debit|glargine?|lantus|toujeo|degludec|tresiba|detemir|levemir|prolong\w+"
)
VALUE_ROLES = (
    "cgm",
    "carbs_g",
    "servings",
    "bolus_u",
    "long_acting_u",
    "basal",
    "basal_u",
    "basal_u_h",
)


def role_of(name: str) -> str | None:
    plain = simplify(name)
    return next((role for role, pattern in _PATTERNS if re.search(pattern, plain)), None)


def doubtful_words(name: str) -> list[str]:
    return [word for word in simplify(name).split() if not _PLAIN_WORDS.fullmatch(word)]


def header_place(rows: list[Row], mapping: dict[str, str]) -> int | None:
    """The first row with a time and glucose; failing that, the first with a time and an amount."""
    roles = [columns_of(row, mapping).keys() for row in rows[:SEARCHED_ROWS]]
    timed = [
        place
        for place, own in enumerate(roles)
        if own & {"time", "date"} and own & set(VALUE_ROLES)
    ]
    return next((place for place in timed if "cgm" in roles[place]), next(iter(timed), None))


def no_header(rows: list[Row], mapping: dict[str, str], notes: Notes) -> InputError:
    if not rows:
        return notes.error("the file is empty")
    likeliest = max(
        rows[:SEARCHED_ROWS], key=lambda row: (len(columns_of(row, mapping)), len(row.cells))
    )
    names = ", ".join(likeliest.cells)[:300]
    if not any(cell[:1].isalpha() for cell in likeliest.cells[:2]):
        return notes.error(
            "found no header; put a line above the rows that names the columns, such as time,cgm"
        )
    return notes.error(
        f"found no header with a time and glucose, insulin or carbohydrate among: {names}; "
        "name them with --columns time=NAME,cgm=NAME",
        likeliest.line,
    )


def columns_of(row: Row, mapping: dict[str, str]) -> dict[str, list[int]]:
    given = {simplify(name): role for role, name in mapping.items()}
    taken = {given[name] for name in map(simplify, row.cells) if name in given}
    taken |= {"basal", "basal_u", "basal_u_h"} if taken & {"basal_u", "basal_u_h"} else set()
    columns: dict[str, list[int]] = {}
    for place, name in enumerate(row.cells):
        role = given.get(simplify(name))
        if role is None and (role := role_of(name)) in taken:
            continue
        if role:
            columns.setdefault(role, []).append(place)
    for role, pattern in _LAST_RESORTS.items():
        if role not in columns and not (role == "time" and "date" in columns):
            plain = (_QUALIFIERS.sub("", simplify(name)).strip() for name in row.cells)
            if places := [
                at
                for at, name in enumerate(plain)
                if re.search(pattern, name) and role_of(name) == role
            ]:
                columns[role] = places[:1]
    for role in columns.keys() & set(VALUE_ROLES):
        columns[role] = [
            at for at in columns[role] if not doubtful_words(row.cells[at])
        ] or columns[role]
    return columns


def single(columns: dict[str, list[int]], row: Row, notes: Notes) -> dict[str, int]:
    for role, places in columns.items():
        if len(places) > 1 and role in (*ROLES, "basal"):
            names = " and ".join(f"'{row.cells[place]}'" for place in places)
            option = (
                "basal_u_h=NAME for a rate, or basal_u=NAME" if role == "basal" else f"{role}=NAME"
            )
            raise notes.error(
                f"{names} could each be {role}; choose with --columns {option}", row.line
            )
    return {role: places[0] for role, places in columns.items()}
