"""Each kind of work, with a control for each flag of its command."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from base.errors import InputError, unknown
from base.settings.plugins import installed
from base.settings.sources import Sources
from base.settings.units import PERCENT
from base.settings.validation import checked
from predictors.detectors.features import Watching
from predictors.fitted import check_horizons
from scenarios.hazards import HazardList
from scenarios.outcomes import OUTCOMES, judged_outcome
from scenarios.schema import Scenario
from studies.evaluations.detection import detect
from studies.evaluations.forecasting import forecast, horizons_from
from studies.evaluations.methods import read_methods
from studies.running.runner import run
from studies.safety import varying
from studies.safety.battery import run_hazards
from studies.safety.worst_case import find_worst_case
from studies.trials.enrolling import DESIGNS
from studies.trials.power import simulate_trials
from studies.tuning import space
from studies.tuning.frontier import dials_from, trace_frontier
from studies.tuning.search import tune


class Control(NamedTuple):
    flag: str
    keyword: str
    meaning: str
    default: str
    read: Callable[[str], Any] = str
    offers: Callable[[list[str]], Iterable[str]] = lambda _: ()
    """From the scenario's arms."""
    is_a_choice: bool = False
    check: Callable[[Any, Scenario], object] = lambda *_: None
    """Of what was read, where that can be done before the work begins."""

    @property
    def label(self) -> str:
        return _label(self.flag)


def _label(flag: str) -> str:
    return flag.replace("-", " ").capitalize()


def in_words(text: str) -> str:
    """A message that asks for a flag asks for its control instead."""
    text = re.sub(r"--columns \w+=.*?(?= settles|;|$)", "the fields under --columns", text)
    text = re.sub(r"start again with --overwrite", "delete it and start again", text)
    return re.sub(r"--(?!resume|out)([a-z][a-z0-9-]+)", lambda found: f"'{_label(found[1])}'", text)


def _items(text: str) -> list[str]:
    """A comma within brackets, as in a swept arm's name, parts nothing."""
    return [each.strip() for each in re.split(r",(?![^()]*\))", text) if each.strip()]


def _whole(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise InputError(f"expected a whole number from 1, got '{text}'")
    return int(text)


def _methods(kind: str) -> Control:
    def without_files(text: str) -> str:
        read_methods(kind, text, Sources(None))
        return text

    meaning = "Separated by commas; with options, {model: elm, hidden: 20}."
    return Control(f"{kind}s", f"{kind}s", meaning, "all", without_files, lambda _: installed(kind))


def _choice(flag: str, meaning: str, values: dict[str, Any]) -> Control:
    def read(text: str) -> Any:
        if text not in values:
            raise InputError(unknown("choice", text, values))
        return values[text]

    return Control(
        flag, flag.replace("-", "_"), meaning, next(iter(values)), read, lambda _: values, True
    )


def _require_arms(given: str | list[str], scenario: Scenario) -> None:
    for name in [given] if isinstance(given, str) else given:
        if name not in (*scenario.arms, *scenario.stated_arms):
            raise InputError(unknown("arm", name, scenario.arms))


def _among(kind: str, valid: Callable[[list[str]], Iterable[str]]) -> Callable[[str], list[str]]:
    def read(text: str) -> list[str]:
        for each in set(_items(text)) - set(valid([])):
            raise InputError(unknown(kind, each, valid([])))
        return _items(text)

    return read


def _watching(flag: str, meaning: str, default: str) -> Control:
    key = flag.replace("-", "_")
    return Control(
        flag, key, meaning, default, check=lambda text, _: checked(Watching, {key: text})
    )


def _outcome(flag: str, meaning: str, default: str) -> Control:
    judged = [name for name, each in OUTCOMES.items() if each.better]
    return Control(
        flag,
        flag,
        meaning,
        default,
        offers=lambda _: judged,
        check=lambda name, scenario: judged_outcome(name, scenario.outcomes.outcomes),
    )


def _kinds_of_hazard(_: list[str]) -> Iterable[str]:
    hazards = HazardList.read().hazards
    return dict.fromkeys([*(each.kind for each in hazards.values()), *hazards])


_NO_YES = {"no": False, "yes": True}
_ARMS = Control("arm", "arms", "Separated by commas.", "all", _items, list, check=_require_arms)
_REFERENCE = Control(
    "reference",
    "reference",
    "The arm to compare with.",
    "the first",
    offers=list,
    check=_require_arms,
)
_WORKERS = Control("workers", "workers", "Processes that share the work.", "1", _whole)


class Work(NamedTuple):
    title: str
    steps: str
    do: Callable[..., object]
    own_controls: tuple[Control, ...] = ()
    has_a_report: bool = False

    @property
    def controls(self) -> tuple[Control, ...]:
        return *self.own_controls, _WORKERS


def _search_anew(scenario: Scenario, *, resume: bool, **options: Any) -> None:
    find_worst_case(scenario, overwrite=resume, **options)  # it keeps nothing to resume from


WORKS = {
    "study": Work("Run a study", "runs", run),
    "forecast": Work(
        "Score predictors",
        "fits",
        forecast,
        (
            _methods("predictor"),
            Control(
                "horizons",
                "horizons_min",
                "In minutes, such as 30, 60.",
                "30",
                horizons_from,
                check=lambda given, _: check_horizons(given),
            ),
            _choice("rotate", "Test on each third in turn.", _NO_YES),
            _choice("split", "Random thirds leak.", {k: k for k in ("contiguous", "random")}),
            _choice(
                "trained-on", "Whose data is fitted.", {k: k for k in ("person", "population")}
            ),
            _choice("adapt", "Then adapt to each subject.", _NO_YES),
            _choice("training-scores", "Add them to the table that is saved.", _NO_YES),
        ),
    ),
    "detect": Work(
        "Score detectors",
        "detectors",
        detect,
        (
            _methods("detector"),
            _watching("low", "Hypoglycaemia is below this.", "60 mg/dL"),
            _watching("baseline", "Average the night's start over this.", "0 min"),
            _watching("smoothing", "Smooth heart rate and QTc over this.", "0 min"),
            _watching("least-specificity", "For thresholds, such as 90%.", "none"),
        ),
    ),
    "tune": Work(
        "Tune an arm",
        "trials",
        tune,
        (
            Control("arm", "arm", "The arm to tune.", "the last", offers=list, check=_require_arms),
            Control(
                "option",
                "options",
                "Such as target=90 mg/dL..140 mg/dL, separated by commas.",
                "all numbers",
                lambda text: space.ranges_from(_items(text)),
            ),
            _outcome("objective", "The outcome to improve.", "tir_pct"),
            Control(
                "most-below-70",
                "most_below_70",
                "The limit on time below range.",
                "2%",
                check=lambda text, _: PERCENT.parse(text),
            ),
            Control("trials", "trials", "How many settings to try.", "96", _whole),
            Control("patients", "patients", "To tune on; as many others are scored.", "60", _whole),
        ),
    ),
    "frontier": Work(
        "Trace curves",
        "runs",
        trace_frontier,
        (
            _ARMS,
            _REFERENCE,
            Control(
                "dial",
                "dials",
                "Such as mpc:target=-6, for one notch towards bold.",
                "each controller's",
                lambda text: dials_from(_items(text)),
            ),
        ),
        has_a_report=True,
    ),
    "trial": Work(
        "Size a trial",
        "runs",
        simulate_trials,
        (
            Control(
                "design",
                "design",
                "Parallel or crossover.",
                "both",
                _among("design", lambda _: DESIGNS),
                lambda _: DESIGNS,
            ),
            Control(
                "people",
                "people",
                "In both arms together, such as 20, 40.",
                "8 to 192",
                lambda text: list(map(_whole, _items(text))),
            ),
            _ARMS,
            _REFERENCE,
            _outcome("primary", "The outcome to test.", "the scenario's"),
            Control("dropout", "dropout_pct", "Who give no outcome.", "5%", PERCENT.parse),
            Control("drift", "drift", "An SD that is added to each period's outcome.", "0", float),
        ),
        has_a_report=True,
    ),
    "hazards": Work(
        "Run the hazards",
        "parts",
        run_hazards,
        (
            Control(
                "only",
                "only",
                "Hazards or their kinds, separated by commas.",
                "all",
                _among("hazard or kind", _kinds_of_hazard),
                _kinds_of_hazard,
            ),
            _ARMS,
        ),
        has_a_report=True,
    ),
    "worst-case": Work(
        "Find the worst case",
        "runs",
        _search_anew,
        (
            Control(
                "vary",
                "vary",
                "Such as meals.0.carbs=20g..120g, separated by commas.",
                "the patient alone",
                lambda text: varying.ranges_from(_items(text)),
            ),
            _ARMS,
            _choice("highest", "Search for the highest glucose, not the lowest.", _NO_YES),
            Control("runs", "runs", "For each arm.", "by the keys and cohort", _whole),
        ),
        has_a_report=True,
    ),
}
"""Of a scenario, by the kind of its result."""
