"""The diary of a simulated patient."""

import pandas as pd

from records.diaries import USUAL_HOURS, Diary, logged_events


def diary_of_trace(trace: pd.DataFrame) -> Diary:
    """What a simulated patient would have written: at each point, the reading nearest its usual
    hour."""
    times = pd.Timestamp("2000-01-01") + pd.to_timedelta(
        trace["minute"] + trace.attrs.get("start_min", 0), unit="min"
    )
    read = pd.DataFrame(
        {"day": times.dt.normalize(), "time": times, "glucose_mgdl": trace["cgm_mgdl"]}
    ).dropna()
    hours, parts = read["time"].dt.hour + read["time"].dt.minute / 60, []
    for point, usual_h in USUAL_HOURS.items():
        distance_h = (hours - usual_h).abs()
        nearest = distance_h[distance_h < 1].groupby(read["day"]).idxmin()
        parts.append(
            read.loc[nearest].assign(point=point)[["day", "point", "time", "glucose_mgdl"]]
        )
    amounts = {
        "short": trace["bolus_logged_u"],
        "long": trace["basal_logged_u"],
        "food": trace["announced_g"] + trace["rescue_g"],
    }
    values = {kind: each[each > 0] for kind, each in amounts.items()}
    values["exercise"] = (
        (1 + trace.loc[trace["exercise_pct"] > 0, "exercise_pct"] / 15).round().clip(2, 5)
    )
    return Diary(pd.concat(parts), logged_events(times, values))
