"""A paragraph of methods, made from a study's resolved scenario, with the sources to cite."""

import re
from collections.abc import Iterator
from typing import Any

from base.settings.importing import is_ours
from base.settings.plugins import installed
from base.settings.units import CLOCK, DURATION, MINUTES_PER_DAY
from controllers.traits import description
from scenarios.scoring import Window
from scenarios.sweeps import SWEPT
from scenarios.twin_cautions import DOUBTFUL
from sim.bodies.parameters import GROUPS
from sim.conditions import Conditions
from sim.devices.pump import StandardPump
from sim.life.occasions import AS_LISTED
from studies.outcomes.comparison import independent
from studies.outcomes.units import Units
from studies.paper.settings import MOST_MEALS, further_settings, written
from studies.results import matched
from studies.results.comparison import Comparison
from studies.results.study import Study

_UVA = (
    "Dalla Man, Rizza and Cobelli, IEEE Trans Biomed Eng 2007;54:1740",
    "Kovatchev et al., J Diabetes Sci Technol 2009;3:44",
)
_UVA_2013 = (
    "Dalla Man et al., J Diabetes Sci Technol 2014;8:26",
    "Visentin et al., J Diabetes Sci Technol 2018;12:273",
)
# What each part is called in a paper, and its sources.
_PARTS: dict[str, tuple[str, ...]] = {
    "uva-padova-2008": ("an open implementation of the UVa/Padova 2008 model", *_UVA),
    "uva-padova-2013": (
        "an open implementation of the UVa/Padova model, with approximate values for its "
        "2013 extensions",
        *_UVA,
        *_UVA_2013,
    ),
    "cambridge": (
        "the Cambridge model",
        "Hovorka et al., Physiol Meas 2004;25:905",
        "Wilinska et al., J Diabetes Sci Technol 2010;4:132",
    ),
    "ideal": ("a sensor without error",),
    "breton-2008": (
        "a sensor with correlated error",
        "Breton and Kovatchev, J Diabetes Sci Technol 2008;2:853",
    ),
    "dexcom-g6": ("a model of the Dexcom G6", "Vettoretti et al., Sensors 2019;19:5320"),
    "finger-stick": ("finger-sticks", "Vettoretti et al., J Diabetes Sci Technol 2017;11:724"),
    "consensus": ("the consensus ranges", "Battelino et al., Diabetes Care 2019;42:1593"),
    "hall": ("Hall's transformation", "Hall, J R Stat Soc B 1992;54:221"),
    "holm": ("Holm's method", "Holm, Scand J Stat 1979;6:65"),
}
# An outcome's meaning gives its levels in both units, the second in brackets.
_LEVEL = r"(?<![\d.])(?P<mgdl>\d+(?:\.\d+)?) mg/dL(?! \(\d)"


def methods(view: Comparison) -> list[str]:
    """The paragraph, and then each source under its number."""
    study, sources = view.study, list[str]()

    def cite(part: str, *said: str) -> str:
        """`said` is what the part says of itself: its words, and then its sources."""
        words, *own = said or _PARTS.get(part, (f"the plug-in {part}",))
        sources.extend(each for each in own if each not in sources)
        return words + (
            f" [{', '.join(str(sources.index(each) + 1) for each in own)}]" if own else ""
        )

    text = " ".join([*_design(study, cite), *further_settings(study), *_analysis(view, cite)])
    text = _in_units(text, view.units, study.arms) + " The study's manifest holds every setting."
    return [
        text,
        *(f"[{number}] {source.rstrip('.')}." for number, source in enumerate(sources, start=1)),
    ]


def _virtual_people(study: Study, cite: Any) -> Iterator[str]:
    s, people = study.scenario, independent(study.views).drop_duplicates("patient")["group"]
    groups = [
        f"{count:,} {plural if count > 1 else group}"
        for plural, group in GROUPS.items()
        if (count := (people == group).sum())
    ]
    origin = "generated " if isinstance(s["cohort"], dict) and "generate" in s["cohort"] else ""
    yield (
        f"We simulated {len(people):,} {origin}virtual {_people(len(people))} with type 1 diabetes "
        f"({_listed(groups)}) in "
        f"glycoloop {study.manifest['versions']['glycoloop']}, with {cite(_name(s['model']))}."
    )
    if reached := [f"{k} {now} for {asked}" for k, asked, now in matched.rows(s)]:
        yield (
            "They were drawn, with their habits, so that their first run on "
            f"{next(iter(s['arms']))} matched a table: {'; '.join(reached)}."
        )
    yield (
        f"Each lived {_length(study.duration_min)} from {s.get('start', '00:00')} in every arm, "
        f"{_times(s['replicates'])}, with the same random draws in all arms (seed {s['seed']})."
    )
    if isinstance(level := s["initial_glucose"], dict):
        yield (
            f"Starting glucose was drawn from a normal distribution (mean {level['mean']}, SD "
            f"{level['sd']}, cut off at {level['least']} and {level['most']})."
        )
    elif level:
        yield f"Starting glucose was {level}."
    meals = [
        f"{meal['carbs']} at {meal['at']}"
        + (f" on day {meal['day']}" if meal["day"] else "")
        + (" (unannounced)" if meal["announced"] is False else "")
        + (f" (announced {meal['announced']})" if isinstance(meal["announced"], str) else "")
        + (f" ({meal.get('kind')})" if meal.get("kind", "usual") != "usual" else "")
        + (f" (with a chance of {meal['chance']})" if meal["chance"] != "100 %" else "")
        for meal in s["meals"]
    ]
    varied = (
        ", varying by chance"
        if any(_is_on([m["at_sd"], m["at_within"], m["carbs_sd"]]) for m in s["meals"])
        else ""
    )
    if len(meals) > MOST_MEALS:
        meals = [f"{len(meals)} listed ones"]
    yield f"Meals were {_listed(meals)}{varied}." if meals else "There were no meals."
    if (announced := s.get("announced", AS_LISTED)) != AS_LISTED:
        worlds = s, *(arm.get("with", {}) for arm in s["arms"].values())
        meal = "listed meal" if any("behaviours" in each for each in worlds) else "meal"
        yield _announcements(meal, announced)
    roles = sorted(Conditions.roles().items(), key=lambda each: not each[1].cites)
    life = [
        cite(key, role.described_as, *role.cites)
        for key, role in roles
        if role.described_as
        and _is_on(s.get(key))
        and key not in study.manifest.get("without_effect", ())
    ]
    if life:
        yield f"The scenario included {_listed(life)}."


def _announcements(meal: str, announced: bool | str) -> str:
    when = "on time" if announced is True else announced
    return f"Announcements of {meal}s came {when}." if announced else f"No {meal} was announced."


def _twins(study: Study) -> Iterator[str]:
    s = study.scenario
    draws = ", then with draws of its uncertainty" if s["replicates"] > 1 else ""
    yield (
        f"We made digital twins of {len(study.patients):,} {_people(len(study.patients))} from "
        "their recorded glucose, insulin and meals, in glycoloop "
        f"{study.manifest['versions']['glycoloop']}. Each relived up to "
        f"{_length(study.duration_min)} of its record in every arm, {_times(s['replicates'])}: "
        f"with its best fit{draws} (seed {s['seed']}). "
        "Stretches without a record were not scored."
    )
    if any(DOUBTFUL in each for each in study.warnings):
        yield "Twins whose fit was doubtful, by glycoloop's own checks, were kept."
    if study.start_min:
        yield f"Each run began at {s['start']}."
    if (announced := s.get("announced", AS_LISTED)) != AS_LISTED:
        yield _announcements("meal", announced)
    if s["rescue"]:
        yield "New lows were treated, and recorded treatments were withheld if no longer needed."


def _design(study: Study, cite: Any) -> Iterator[str]:
    s = study.scenario
    if study.is_of_twins:
        yield from _twins(study)
        settings = "derived from each record"
    else:
        yield from _virtual_people(study, cite)
        titrated = s.get("therapy") == "titrated"
        settings = "titrated over twelve simulated weeks" if titrated else "the cohort's own"
    usual_life = _behaviours(study, s.get("behaviours", []), cite)
    if usual_life:
        yield f"People's behaviour included {usual_life}."
    for name, arm in s["arms"].items():
        if "behaviours" not in arm.get("with", {}):
            continue
        if life := _behaviours(study, arm["with"]["behaviours"], cite):
            instead = "instead " if usual_life else ""
            yield f"In {name}, people's behaviour {instead}included {life}."
        elif usual_life:
            yield f"In {name}, people did none of that."
    by_time = ", with a profile by time of day" if any(s.get("profile", {}).values()) else ""
    for who, changes in s["overrides"].items():
        if changes := _in_effect(study, changes, "overrides", who):
            yield f"For {who} we set {written(changes)}."
    usual = {"model": _name(s["sensor"]), "period": s["sensor"]["period"], "noise": "100 %"}
    own = _besides(s["sensor"], usual | {"times": []})
    sensor = f" ({written(own)})" if own else ""
    differs = any(arm.get("with") for arm in s["arms"].values())
    subject = "Unless an arm says otherwise, glucose" if differs else "Glucose"
    yield (
        f"{subject} was read every {s['sensor']['period']} by {cite(usual['model'])}{sensor}; "
        f"therapy settings were {settings}{by_time}; and the insulin was "
        f"{s.get('insulin', 'standard')}."
    )
    sensors = s["sensor"], *(arm.get("with", {}).get("sensor") for arm in s["arms"].values())
    if any(isinstance(each, dict) and each.get("blinded_cgm") for each in sensors):
        yield f"The blinded sensor was {cite('dexcom-g6')}, without gaps or faults."
    pump = _besides(s["pump"], StandardPump().model_dump(mode="json"))
    if pump := _in_effect(study, pump, "pump"):
        yield f"The pump had {written(pump)}."
    arms = [
        f"{name} ({', '.join(_therapy(study, name, arm, cite))})" for name, arm in s["arms"].items()
    ]
    yield f"The arms were {_listed(arms)}." if len(arms) > 1 else f"The only arm was {arms[0]}."


def _behaviours(study: Study, listed: list[Any], cite: Any) -> str:
    def described(each: Any) -> str:
        name = _name(each)
        options = _besides(each, {"model": name}) if isinstance(each, dict) else {}
        words = cite(name, *study.manifest.get("behaviours", {}).get(name, ()))
        return f"{words} ({written(options)})" if options else words

    left_out = study.manifest.get("behaviours_left_out", ())
    own = listed if isinstance(listed, list) else [listed]
    words = [described(each) for each in own if _name(each) not in left_out]
    return _listed(words) if words else ""


def _analysis(view: Comparison, cite: Any) -> Iterator[str]:
    study, scoring, window = view.study, view.scoring, view.window
    primary = scoring.outcomes[view.primary].meaning
    glucose = {"plasma": "plasma glucose", "cgm": "sensor readings"}[view.signal]
    warm_up = f", leaving out the first {_length(scoring.from_min)}" if scoring.from_min else ""
    yield (
        f"Outcomes were computed on {glucose} with {cite('consensus')}{warm_up}, and averaged "
        f"over each person's runs."
    )
    for name in dict.fromkeys([*scoring.windows, *([] if window == "all" else [window])]):
        yield f"The window '{name}' held the time {_window(scoring.every_window[name])}."
    for name in scoring.ranges:
        meaning = scoring.outcomes[f"{name}_pct"].meaning
        yield f"The outcome '{name}' was the {meaning[0].lower()}{meaning[1:]}."
    if view.group or window != "all":
        yield f"These tables give the outcomes {view.scope}."
    if len(independent(study.views)) < len(study.views):
        yield "Each group's average patient was left out, since it is made from the others."
    if view.primary != "tir_pct" and 1 in (len(study.arms), view.patients):
        yield f"The primary outcome was {primary[0].lower()}{primary[1:]}."
    if len(study.arms) > 1 and view.patients == 1:
        yield f"Arms were compared with {view.reference_name}, without a test."
    elif len(study.arms) > 1:
        yield (
            f"Arms were compared with {view.reference_name} by mean paired "
            f"differences. Each side of a 95% interval "
            f"is the wider of two: Student's, with degrees of freedom reduced for heavy "
            f"tails, and that from {cite('hall')} for skewness."
        )
        yield (
            f"The primary outcome was "
            f"{primary[0].lower()}{primary[1:]}; "
            f"its p values were corrected for the number of comparisons by {cite('holm')}."
        )
        for name, margin in scoring.non_inferiority.items():
            points = "percentage point" + ("s" if margin != 1 else "")
            yield (
                f"Non-inferiority in '{view.units.label(name).lower()}' was tested one-sided at "
                f"2.5%, with the same correction and a margin of "
                f"{view.margin(name).replace('point(s)', points)}. It was not "
                "claimed where too few people differed between the arms."
            )


def _therapy(study: Study, name: str, arm: dict[str, Any], cite: Any) -> Iterator[str]:
    """A built-in's options where they are not its defaults, and all of anybody else's."""

    def described(kind: str, name: str, given: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        said, usual = study.manifest.get("described", {}).get(name, ()), {}
        if (point := installed(kind).get(name)) and is_ours(point.module):
            said = description(factory := point.load())
            usual = factory.model_construct().model_dump(mode="json")
        return cite(name, *said or [f"the plug-in {name}"]), _besides(given, usual)

    apart = [SWEPT, "controller", "predictor", "detector", "alarm", "with"]
    layers = arm.get("layers")
    if isinstance(layers, list) and all(isinstance(v, dict) and "model" in v for v in layers):
        apart.append("layers")
    given = {key: value for key, value in arm.items() if key not in apart}
    words, options = described("controller", arm["controller"], given)
    yield words
    for key in ("predictor", "detector"):
        if arm.get(key, "none") != "none":
            yield f"{key} {_name(arm[key])}"
    if name in study.oracles:
        yield "which is the true future, an upper bound that no device can have"
    if isinstance(options.get("command"), list):
        options["command"] = " ".join(map(str, options["command"]))
    changes = {key: each for key, each in arm.get("with", {}).items() if key != "behaviours"}
    stated_arms = study.manifest.get("stated", {}).get("arms", {})
    stated = stated_arms.get(name) or stated_arms.get(study.sweeps[name].base, {})
    for key in ("predictor", "detector", "alarm"):
        if isinstance(own := stated.get(key), dict):
            options[key] = {k: each for k, each in own.items() if k != "model"}
    for key, value in _in_effect(study, options | changes, "arms", name).items():
        yield written({key: value})
    for layer in arm["layers"] if "layers" in apart else ():
        words, options = described(
            "layer", layer["model"], _besides(layer, {"model": layer["model"]})
        )
        yield f"followed by {words}" + (f" with {written(options)}" if options else "")


def _in_effect(study: Study, given: dict[str, Any], *path: str) -> dict[str, Any]:
    idle = study.manifest.get("without_effect", ())
    return {key: each for key, each in given.items() if ".".join((*path, key)) not in idle}


def _besides(given: dict[str, Any], usual: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in given.items() if key not in usual or usual[key] != value}


def _window(window: Window) -> str:
    parts = []
    if window.from_min is not None and window.to_min is not None:
        parts.append(f"from {CLOCK.format(window.from_min)} to {CLOCK.format(window.to_min)}")
    if window.after_meals_min:
        parts.append(f"within {_length(window.after_meals_min)} of the start of a meal")
    if window.days:
        parts.append(f"on day {_listed(list(map(str, window.days)))}")
    return ", ".join(parts) or "of the whole run"


def _in_units(text: str, units: Units, names: list[str]) -> str:
    """Scenarios store levels in mg/dL. The arms' names stay as the table has them."""
    kept = [re.escape(name) for name in names if "mg/dL" in name or " %" in name]

    def written(found: re.Match[str]) -> str:
        if found["mgdl"]:
            return f"{float(found['mgdl']) * units.per_mgdl:.4g} {units.name}"
        return "%" if found[0] == " %" else found[0]

    return re.sub("|".join([*kept, _LEVEL, " %"]), written, text)


def _people(count: int) -> str:
    return "person" if count == 1 else "people"


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def _name(plugin: Any) -> str:
    return plugin["model"] if isinstance(plugin, dict) else plugin


def _is_on(value: Any) -> bool:
    """Whether it holds an amount above zero; how late a bolus would be does not count."""
    if isinstance(value, dict):
        return any(_is_on(each) for key, each in value.items() if key != "late_by")
    if isinstance(value, list):
        return any(map(_is_on, value))
    return bool(value) and not str(value).startswith("0 ")


def _listed(items: list[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]


def _length(minutes: int) -> str:
    if minutes % MINUTES_PER_DAY == 0:
        return f"{minutes // MINUTES_PER_DAY} d"
    return f"{minutes // 60} h" if minutes % 60 == 0 else DURATION.format(minutes)
