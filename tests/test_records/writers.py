"""A random record, and that record in the layout of each format."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd


class Truth(NamedTuple):
    """Values by their time. Basal is in U/h, for five minutes from each."""

    cgm: pd.Series
    carbs: pd.Series
    boluses: pd.Series
    basal: pd.Series

    @classmethod
    def drawn(cls, seed):
        rng, count = np.random.default_rng(seed), 30
        start = pd.Timestamp("2023-05-13") + pd.Timedelta(
            days=int(rng.integers(15)), minutes=int(rng.integers(1200))
        )
        times = pd.date_range(start, periods=count, freq="5min")
        meals, doses = (times[np.sort(rng.choice(count - 1, 3, replace=False))] for _ in range(2))
        return cls(
            pd.Series(150.0 + np.cumsum(rng.integers(-3, 4, count)), times),
            pd.Series(rng.integers(30, 90, 3) * 1.0, meals),
            pd.Series(rng.integers(5, 90, 3) / 10, doses),
            pd.Series(rng.integers(0, 9, count - 1) * 0.3, times[:-1]).round(1),
        )

    def wide(self):
        return pd.DataFrame(self._asdict()).rename_axis("time").reset_index()


def table(title=(), **columns):
    return [
        *title,
        list(columns),
        *pd.DataFrame(columns).astype(object).fillna("").to_numpy().tolist(),
    ]


def named(names, *columns, title=()):
    return table(title, **dict(zip(names.split("|"), columns, strict=True)))


def stamps(times, form="%Y-%m-%dT%H:%M:%S"):
    return list(pd.DatetimeIndex(times).strftime(form))


def plain(t):
    w = t.wide()
    return {
        "r.csv": named(
            "Time|Glucose (mg/dL)|Carbs (g)|Bolus (U)|Basal rate (U/h)",
            stamps(w.time),
            w.cgm,
            w.carbs,
            w.boluses,
            w.basal,
        )
    }


def azt1d(t):
    w = t.wide()
    return {
        "r.csv": named(
            "EventDateTime|Basal|TotalBolusInsulinDelivered|CarbSize|CGM",
            stamps(w.time),
            w.basal,
            w.boluses,
            w.carbs,
            w.cgm,
        )
    }


def hupa(t):
    w = t.wide().fillna(0)
    names = "time|glucose|basal_rate|bolus_volume_delivered|carb_input"
    return {"r.csv": named(names, stamps(w.time), w.cgm, w.basal / 12, w.boluses, w.carbs / 10)}


def clarity(t):
    rows = [[at, "EGV", "", v, "", ""] for at, v in zip(stamps(t.cgm.index), t.cgm, strict=True)]
    rows += [
        [at, "Insulin", "Fast-Acting", "", v, ""]
        for at, v in zip(stamps(t.boluses.index), t.boluses, strict=True)
    ]
    rows += [
        [at, "Carbs", "", "", "", v] for at, v in zip(stamps(t.carbs.index), t.carbs, strict=True)
    ]
    header = (
        "Index|Timestamp|Event Type|Event Subtype|Glucose Value (mg/dL)|Insulin Value (u)|Carb "
        "Value (grams)"
    )
    return {"r.csv": [header.split("|"), *([number, *row] for number, row in enumerate(rows))]}


def libreview(t):
    """In a language that the reader of tables does not know."""
    w = t.wide()
    names = (
        "Laite|Numero|Aikaleima|Laji|Aiempi mg/dL|Skannaus mg/dL|A|Nopea (yks)|B|Hiilarit "
        "(g)|Annokset (kpl)|C|Pitka (yks)"
    )
    columns = (
        "x",
        "y",
        stamps(w.time, "%d-%m-%Y %H:%M"),
        0,
        w.cgm,
        "",
        "",
        w.boluses,
        "",
        w.carbs,
        "",
        "",
        "",
    )
    return {"r.csv": named(names, *columns, title=[["Tiedot", "Luotu"]])}


def xdrip(t):
    w = t.wide()
    columns = stamps(w.time, "%d.%m.%Y"), stamps(w.time, "%H:%M"), w.cgm, "", w.carbs, w.boluses, ""
    return {"r.csv": named("DAY|TIME|UDT_CGMS|BG_LEVEL|CH_GR|BOLUS|REMARK", *columns)}


def t1d_uom(t):
    def file(names, values, *more):
        return named(names, stamps(values.index, "%d/%m/%Y %H:%M"), values.to_numpy(), *more)

    return {
        "UoMGlucose1.csv": file("bg_ts|value", t.cgm / 18.016),
        "UoMBolus1.csv": file("bolus_ts|bolus_dose", t.boluses),
        "UoMNutrition1.csv": file("meal_ts|carbs_g", t.carbs),
        "UoMBasal1.csv": file("basal_ts|basal_dose|insulin_kind", t.basal, "R"),
    }


def carelink(t):
    def section(title, w):
        names = (
            "Index|Date|Time|Basal Rate (U/h)|Bolus Volume Delivered (U)|BWZ Carb Input "
            "(grams)|Sensor Glucose (mg/dL)"
        )
        columns = (
            1.0,
            stamps(w.time, "%Y/%m/%d"),
            stamps(w.time, "%H:%M:%S"),
            *(w[k].to_numpy() for k in ("basal", "boluses", "carbs", "cgm")),
        )
        return named(names, *columns, title=[["-------", "MiniMed", title, "X1", "-------"]])

    w = t.wide()[::-1]
    return {
        "r.csv": section("Pump", w.assign(cgm=np.nan))
        + section("Sensor", w.assign(basal=np.nan, boluses=np.nan, carbs=np.nan))
    }


def glooko(t):
    title, w = [["Name:Test", "Date Range:2023"]], t.wide()[::-1]
    doses, basal = (
        w.dropna(subset=["carbs", "boluses"], how="all").fillna(0),
        w.dropna(subset="basal"),
    )
    return {
        "cgm_data_1.csv": named(
            "Timestamp|CGM Glucose Value (mg/dl)", stamps(w.time), w.cgm.to_numpy(), title=title
        ),
        "Insulin data/bolus_data_1.csv": named(
            "Zeitstempel|Kohlenhydratverhältnis|Kohlenhydrataufnahme (g)|Abgegebenes Insulin (E)",
            *(
                stamps(doses.time, "%d.%m.%Y %H:%M"),
                10.0,
                doses.carbs.to_numpy(),
                doses.boluses.to_numpy(),
            ),
            title=title,
        ),
        "Insulin data/basal_data_1.csv": named(
            "Timestamp|Insulin Type|Duration (minutes)|Rate",
            stamps(basal.time),
            "Scheduled",
            5,
            basal.basal.to_numpy(),
            title=title,
        ),
    }


def tandem(t):
    doses = t.wide().dropna(subset=["carbs", "boluses"], how="all").fillna(0)
    device = "DeviceType|SerialNumber|"
    return {
        "r.csv": [
            ["Tandem Diabetes Care Inc."],
            *named(
                device + "Description|EventDateTime|Readings (CGM / BGM)",
                "t",
                1,
                "EGV",
                stamps(t.cgm.index),
                t.cgm.to_numpy(),
            ),
            [],
            *named("Type|EventID|EventDateTime|IOB", "IOB", 1, stamps(t.cgm.index), 2.5),
            [],
            *named(
                "Type|BG|CompletionDateTime|InsulinDelivered|CarbSize",
                "Bolus",
                99,
                stamps(doses.time),
                doses.boluses.to_numpy(),
                doses.carbs.to_numpy(),
            ),
        ],
        "X-Basal-doses.csv": named(
            device + "Event Date Time|Commanded Basal Dose (units of insulin)",
            "t",
            1,
            stamps(t.basal.index),
            t.basal.to_numpy() / 12,
        ),
    }


def events(values, make, form="%Y-%m-%dT%H:%M:%S.000Z"):
    return [make(at, value) for at, value in zip(stamps(values.index, form), values, strict=True)]


def tidepool_events(t):
    found = events(
        t.cgm, lambda at, v: {"type": "cbg", "time": at, "units": "mmol/L", "value": v / 18.016}
    )
    found += events(t.carbs, lambda at, v: {"type": "wizard", "time": at, "carbInput": v})
    found += events(
        t.boluses, lambda at, v: {"type": "bolus", "time": at, "normal": v, "expectedNormal": 9}
    )
    found += events(
        t.basal, lambda at, v: {"type": "basal", "time": at, "rate": v, "duration": 300_000}
    )
    return [each | {"timezoneOffset": 0} for each in found]


def tidepool(t):
    return {"r.json": json.dumps(tidepool_events(t)[::-1])}


def tidepool_table(t):
    return {"r.csv": table(**pd.DataFrame(tidepool_events(t)))}


def nightscout(t):
    treatments = events(
        t.carbs, lambda at, v: {"eventType": "Carb Correction", "created_at": at, "carbs": v}
    )
    treatments += events(
        t.boluses, lambda at, v: {"eventType": "Bolus", "created_at": at, "insulin": v}
    )
    treatments += events(
        t.basal,
        lambda at, v: {"eventType": "Temp Basal", "created_at": at, "absolute": v, "duration": 30},
    )
    entries = events(t.cgm, lambda at, v: {"sgv": v, "dateString": at})
    return {
        "entries.json": json.dumps(entries[::-1]),
        "treatments.json": "\n".join(map(json.dumps, treatments)),
    }


def ohio(t):
    parts = [
        ("glucose_level", t.cgm, 'ts="{0}" value="{1}"'),
        ("basal", t.basal, 'ts="{0}" value="{1}"'),
        ("bolus", t.boluses, 'ts_begin="{0}" ts_end="{0}" dose="{1}"'),
        ("meal", t.carbs, 'ts="{0}" carbs="{1}"'),
    ]
    lines = [
        f"<{tag}>{''.join(events(values, f'<event {form}/>'.format, '%d-%m-%Y %H:%M:%S'))}</{tag}>"
        for tag, values, form in parts
    ]
    return {"r.xml": '<patient id="1">\n' + "\n".join(lines) + "\n</patient>"}


def apple_health(t):
    def records(kind, unit, values, reason=0, minutes=0):
        ends = iter(stamps(values.index + pd.Timedelta(minutes=minutes), form))
        return events(
            values,
            lambda at, v: (
                f'<Record type="HKQuantityTypeIdentifier{kind}" sourceName="App" '
                f'unit="{unit}" startDate="{at}" '
                f'endDate="{next(ends)}" value="{v}"><MetadataEntry '
                f'key="HKInsulinDeliveryReason" value="{reason}"/></Record>'
            ),
            form,
        )

    form = "%Y-%m-%d %H:%M:%S +0000"
    lines = records("BloodGlucose", "mmol&#60;180.15&#62;/L", t.cgm / 18.016) + records(
        "HeartRate", "count/min", t.cgm
    )
    lines += records("DietaryCarbohydrates", "g", t.carbs) + records(
        "InsulinDelivery", "IU", t.boluses, 2
    )
    lines += records("InsulinDelivery", "IU", t.basal / 12, 1, 5)
    head = '<?xml version="1.0"?>\n<!DOCTYPE HealthData [<!ATTLIST Record broken>]>\n<HealthData>\n'
    return {"export.xml": head + "\n".join(lines) + "\n</HealthData>"}


WITHOUT_BASAL = (clarity, libreview, xdrip)
WRITERS = {
    plain: "table",
    t1d_uom: "t1d-uom",
    tidepool_table: "tidepool",
    apple_health: "apple-health",
    **{
        each: each.__name__
        for each in (
            azt1d,
            hupa,
            *WITHOUT_BASAL,
            carelink,
            glooko,
            tandem,
            tidepool,
            nightscout,
            ohio,
        )
    },
}
