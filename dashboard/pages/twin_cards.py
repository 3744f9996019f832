"""One twin: whether its record can carry it, its fit, its parameters, and what was left out."""

from typing import Any

import pandas as pd
from dash import html

from dashboard.figures import twins as figures
from dashboard.widgets import card, figure_card, grid_table, number, save_table
from studies.outcomes.units import Units
from studies.results.evaluation import Evaluation

_VERDICTS = {
    "usable": "This record can carry a twin",
    "doubtful": "This record hardly carries a twin: doubt its results",
}
_SETTINGS = {
    "basal": ("Basal rate (U/h)", 2, "the mean delivered"),
    "CR": ("Carb ratio (g/U)", 1, "logged meals over their boluses"),
    "CF": ("Correction factor (mg/dL/U)", 0, "1700 over daily insulin"),
    "TDI": ("Daily insulin (U)", 1, "the mean delivered"),
    "BW": ("Weight (kg)", 0, "assumed, from daily insulin"),
    "age": ("Age (years)", 0, "assumed"),
}


def twin_cards(made: Evaluation, name: str, units: Units) -> list[Any]:
    own = made.scores.set_index("twin").loc[name]
    left_out = [
        [each["from"][:16], each["to"][:16], each["reason"]]
        for each in made.manifest["left_out"]
        if each["twin"] == name
    ]
    settings = {
        key: [label, number(own[key], places), source]
        for key, (label, places, source) in _SETTINGS.items()
    }
    if units.per_mgdl != 1:
        over = f"{1700 * units.per_mgdl:.0f} over daily insulin"
        settings["CF"] = [
            f"Correction factor ({units.name}/U)",
            number(own["CF"] * units.per_mgdl),
            over,
        ]
    return [
        card(
            _VERDICTS[own["verdict"]],
            made.manifest["note"],
            *(
                html.P(units.translated(f"{each[0].upper()}{each[1:]}."), className="warning")
                for each in own["doubts"].split("; ")
                if each
            ),
            grid_table("checks", ["Check", "Twin", "Beside"], _checks(own, units), "words"),
            tools=[save_table("checks")],
            wide=True,
        ),
        figure_card(
            "fit",
            "The twin and its record",
            f"Day 1 is {own['first_midnight']}. The model alone starts anew each midnight, and "
            "sees no reading. Its distance from the twin is replayed without being explained.",
            figures.fit(made.samples[made.samples["twin"] == name], units),
            wide=True,
        ),
        figure_card(
            "parameters",
            "Against the population",
            "With 95% intervals. The band holds 95% of the population that the fit starts from.",
            figures.parameters(made.tests[made.tests["twin"] == name], units),
        ),
        card(
            "The settings that controllers get",
            "They are worked out from the doses, and never read from a pump's profile. A "
            "scenario's overrides can give the true ones.",
            grid_table("settings", ["Setting", "Value", "From"], settings.values(), "words"),
            tools=[save_table("settings")],
        ),
        card(
            "Stretches left out of the fit",
            "" if left_out else "There are none of half an hour or more.",
            *[grid_table("left-out", ["From", "To", "Why"], left_out, "words")] * bool(left_out),
            tools=[save_table("left-out")] * bool(left_out),
            wide=True,
        ),
    ]


def _checks(own: pd.Series, units: Units) -> list[list[str]]:
    def level(key: str) -> str:
        return number(own[key] * units.per_mgdl, 0 if units.per_mgdl == 1 else 1)

    shares = {"tir_pct": "In range (%)", "below_70_pct": f"Below {units.level(70)} (%)"}
    return [
        ["Complete days", str(own["complete_days"]), f"{own['days']} in the record"],
        *(
            [label, number(own[f"twin_{key}"]), f"{number(own[f'record_{key}'])} in the record"]
            for key, label in shares.items()
        ),
        [
            "Unlogged food that the readings call for (g a day)",
            number(own["unlogged_g_day"], 0),
            "over 200 makes a twin doubtful",
        ],
        [
            f"Rise of the mean with a tenth less insulin ({units.name})",
            level("effect_mgdl"),
            f"{level('effect_low_mgdl')} to {level('effect_high_mgdl')} as its 95% interval",
        ],
        [
            f"RMSE of the model alone, on days left out of its fit ({units.name})",
            level("held_out_rmse_mgdl"),
            f"{level('own_mean_rmse_mgdl')} for the person's mean, "
            f"{level('usual_day_rmse_mgdl')} for their usual day",
        ],
    ]
