"""Readings, doses and meals from Nightscout's documents."""

import pandas as pd

from base.files.tables import parse_number
from records.formats.nightscout.documents import is_nightscout, lowered, parsed, read_documents
from records.formats.nightscout.profiles import Profiles
from records.parsing.entries import (
    Notes,
    is_long_acting,
    join_entries,
    make_entries,
    split_by_insulin,
)
from records.parsing.files import RecordFile
from records.parsing.meters import leave_out_meters
from records.parsing.temporary import SCHEDULED, lasting, overlay

_LEAST_SGV_MGDL, _MOST_CODE = 39, 12
_DIP_STEP_MGDL, _DIP_STEP = 15, pd.Timedelta(minutes=16)
_LONG_ACTING_FROM_MIN = 12 * 60
_SENT_AGAIN, _FAT_LASTS = pd.Timedelta(seconds=15), pd.Timedelta(hours=4)
_KINDS = (
    r"|<none>|.*bolus|smb|external insulin|bolus wizard|carb correction|temp basal( start| end)?|"
    r"(effective )?profile switch|temporary (target|override)( cancel)?|(suspend|resume) pump|"
    r"pump (suspend|resume)|(site|insulin|pump battery|sensor) change|sensor (start|stop)|bg check|"
    r"mbg|exercise|announcement|question|note|openaps offline|d\.a\.d\. alert|settings ?export"
)
_LONGEST_RECORD = pd.Timedelta(days=20 * 366)


class Nightscout:
    """Nightscout: entries, treatments and profiles."""

    spread_over_files = True

    def recognise(self, file: RecordFile) -> bool:
        return is_nightscout(file)

    def read(self, file: RecordFile) -> pd.DataFrame:
        return self.read_together([file])

    def read_together(self, files: list[RecordFile]) -> pd.DataFrame:
        notes = files[0].notes
        documents = pd.concat([read_documents(file) for file in files], ignore_index=len(files) > 1)
        if len(files) > 1:
            notes = Notes("Nightscout", notes.lines)
        # AndroidAPS gives the length of a meal in ms, under the name that elsewhere means minutes.
        in_ms = (documents["duration"] > 1440) & (documents["carbs"] > 0)
        minutes = documents["duration"].mask(in_ms, documents["duration"] / 60_000)
        documents["minutes"] = (
            (documents["durationinmilliseconds"] / 60_000).fillna(minutes).clip(0, 1e6)
        )
        times, sgv = documents["time"], _readings_mgdl(documents)
        notes.count(
            "dropped",
            times.index[documents["has_sgv"] & ~documents.index.isin(sgv.index)],
            "entries whose sgv is an error code or no number",
        )
        sticks = documents["mbg"].notna() | documents["eventtype"].isin(["bg check", "mbg"])
        leave_out_meters(times.index[sticks], notes)
        treatments = documents[
            (documents["eventtype"] != "") | documents[["insulin", "carbs"]].notna().any(axis=1)
        ]
        treatments = _sent_once(treatments.sort_values("time", kind="stable"), notes)
        kinds = treatments["eventtype"]
        notes.name_each("read only insulin and carbs from", kinds[~kinds.str.fullmatch(_KINDS)])
        entries = join_entries(
            [
                make_entries(times, {"cgm": sgv}),
                _meals(treatments, notes),
                *_doses(treatments, notes),
            ]
        )
        if entries.empty:
            return entries
        origins = (documents["enteredby"] + " " + documents["device"]).reindex(entries.index)
        entries = entries.assign(origin=origins.to_numpy())
        profiles, (first, last) = (
            Profiles(documents, files[0].options.timezone, notes),
            entries["time"].agg(["min", "max"]),
        )
        if len(treatments):
            last = max(
                last,
                treatments["time"][treatments["eventtype"] == "temp basal"].max(),
                key=lambda each: each.value,
            )
            rates = _basal(
                treatments,
                profiles,
                max(treatments["time"].iloc[0], last - _LONGEST_RECORD),
                last,
                notes,
            )
            rates = rates.assign(origin="", **{SCHEDULED: ~rates["time"].isin(treatments["time"])})
            entries = join_entries([entries, rates])
        return entries.assign(time=entries["time"].dt.tz_convert(profiles.zone_at(first)))


def _sent_once(treatments: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """An uploader may send a meal or a dose again, seconds later and under another kind."""
    for name, what in (("carbs", "meals"), ("insulin", "doses")):
        own = treatments[treatments[name] > 0]
        apart = own.groupby([name, "enteredby", "insulintype"])["time"].diff()
        again = own.index[(apart > pd.Timedelta(0)) & (apart <= _SENT_AGAIN)]
        notes.count("dropped", again, f"{what} that one uploader sent twice, seconds apart")
        treatments = treatments.assign(**{name: treatments[name].drop(again)})
    return treatments


def _stand_for_fat(meals: pd.DataFrame, notes: Notes) -> pd.Series:
    """Trio and iAPS add later entries of carbohydrate for a meal's fat and protein. Trio does not
    mark them, but they share an `id`."""
    rich = meals[["fat", "protein"]].sum(axis=1) > 0
    plain = ~rich & meals["enteredby"].str.contains("trio|iaps|freeaps") & ~(meals["insulin"] > 0)
    in_series = (meals["id"] != "") & (meals.groupby("id")["time"].transform("nunique") > 1)
    found = (meals["isfpu"] == "true") | (plain & (in_series | (meals["fpuid"] != "")))
    notes.count("dropped", meals.index[found], "equivalents of fat and protein")
    since = meals["time"] - meals["time"].where(rich).ffill()
    unsure = plain & ~found & (meals["isfpu"] == "") & (since <= _FAT_LASTS)
    if (unsure := unsure & ~found.groupby(rich.cumsum()).transform("any")).any():
        notes.warn(
            f"kept {unsure.sum():,} entries ({meals['carbs'][unsure].sum():g} g) after meals with "
            "fat or protein; they may be the app's equivalents of those, and no food"
        )
    return found


def _meals(treatments: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    meals = treatments[treatments["carbs"].fillna(0) != 0]
    meals = meals[~_stand_for_fat(meals, notes)]
    # Beside insulin, a duration is that of the bolus.
    extended = ~(meals["insulin"] > 0) & ~meals["eventtype"].str.contains("combo|temp")
    return make_entries(
        meals["time"], {"carbs_g": meals["carbs"]}, meals["minutes"].where(extended)
    )


def _doses(treatments: pd.DataFrame, notes: Notes) -> list[pd.DataFrame]:
    times, priming = treatments["time"], treatments["type"] == "priming"
    notes.count("dropped", times.index[priming], "doses that primed the pump")
    given = treatments[(treatments["insulin"].fillna(0) != 0) & ~priming]
    injections = given["insulininjections"].dropna().map(_injected_u).dropna()
    plain = given.drop(injections.index)
    names = (
        plain["insulintype"].mask(plain["isbasalinsulin"] == "true", "long").replace("unknown", "")
    )
    square = (plain["type"] + plain["bolustype"]).str.contains("square|dual|extended")
    parts = [
        make_entries(
            times, split_by_insulin(plain["insulin"], names, notes), plain["minutes"].where(square)
        )
    ]
    if len(injections):
        amounts = pd.DataFrame(
            injections.tolist(), injections.index, ["bolus_u", "long_acting_u", "unclear"]
        )
        notes.count(
            "left out",
            amounts.index[amounts.pop("unclear") > 0],
            "doses of an insulin not known as rapid or long-acting",
        )
        parts.append(make_entries(times, {kind: each[each > 0] for kind, each in amounts.items()}))

    combos = treatments[
        (treatments["eventtype"] == "combo bolus") & (treatments["isemulatingtempbasal"] != "true")
    ]
    planned_min = combos["minutes"].fillna(0)
    rest_u = (combos["relative"] * planned_min / 60).fillna(
        combos["enteredinsulin"] - combos["insulin"].fillna(0)
    )
    cancelled = combos["time"].where(planned_min == 0).shift(-1)
    run_min = (
        ((cancelled - combos["time"]).dt.total_seconds() / 60)
        .clip(upper=planned_min)
        .fillna(planned_min)
    )
    rest_u = (rest_u * (run_min / planned_min).fillna(1)).loc[lambda each: each > 0]
    slow = planned_min[rest_u.index] >= _LONG_ACTING_FROM_MIN
    notes.count("took as long-acting", rest_u.index[slow], "extended boluses of 12 hours or more")
    return [
        *parts,
        make_entries(times, {"bolus_u": rest_u[~slow], "long_acting_u": rest_u[slow]}, run_min),
    ]


def _injected_u(listed: object) -> list[float] | None:
    """xDrip's list of insulins: the units that are rapid, long-acting, and unclear."""
    injections, totals_u = parsed(listed), [0.0, 0.0, 0.0]
    for each in map(lowered, injections if isinstance(injections, list) else []):
        name = str(each.get("insulin") or "unknown")
        is_long = False if name.lower() == "unknown" else is_long_acting(name)
        totals_u[2 if is_long is None else is_long] += parse_number(str(each.get("units"))) or 0.0
    return totals_u if any(totals_u) else None


def _basal(
    treatments: pd.DataFrame,
    profiles: Profiles,
    first: pd.Timestamp,
    last: pd.Timestamp,
    notes: Notes,
) -> pd.DataFrame:
    notes.add(f"doses are unknown before the first treatment, at {first:%Y-%m-%d %H:%M} UTC")
    if first > last:
        return join_entries([])
    kinds, scheduled = treatments["eventtype"], profiles.rates_u_h(first, last)
    if scheduled.isna().any():
        notes.add("without a profile, basal is known only during temporary basals")
    temps = treatments[kinds.str.startswith("temp basal")]
    # Loop's `amount` is what the pump's pulses came to, which `rate` only approaches.
    delivered_u_h = 60 * temps["amount"] / temps["minutes"].where(temps["minutes"] > 0)
    rate_u_h = delivered_u_h.fillna(temps["absolute"]).fillna(
        temps["rate"].where(temps["percent"].isna())
    )
    factor = 1 + temps["percent"].fillna(0) / 100
    temporary = lasting(temps["time"], temps["minutes"].fillna(0), rate_u_h=rate_u_h, factor=factor)

    # A pump that gives insulin again has been resumed, whether or not that was logged.
    said = kinds.where(kinds != "note", treatments["notes"]).str.replace(" ", "")
    stops = said.isin(["suspendpump", "pumpsuspend"])
    runs = (
        said.isin(["resumepump", "pumpresume"])
        | ((treatments["insulin"] > 0) & (kinds != "external insulin"))
        | treatments.index.isin(temps.index[rate_u_h > 0])
    )
    events = treatments[stops | runs] if stops.any() else treatments[:0]
    stopped_min = events["minutes"].where(events["minutes"] > 0, 1e6).where(stops[events.index], 0)
    rates = overlay(scheduled, temporary, lasting(events["time"], stopped_min, rate_u_h=0.0))
    return rates[rates["time"].between(first, last)]


def _readings_mgdl(documents: pd.DataFrame) -> pd.Series:
    """Below 39 a value is an error code, unless glucose falls there step by step: some uploaders
    pass on a severe low as it is."""
    rows = documents[documents["sgv"] > _MOST_CODE].sort_values("time")
    sgv = rows["sgv"]
    leaps = (sgv.diff().abs() > _DIP_STEP_MGDL) | (rows["time"].diff() > _DIP_STEP)
    dips = sgv.groupby(leaps.cumsum()).transform("max") >= _LEAST_SGV_MGDL
    return sgv[dips].sort_index()
