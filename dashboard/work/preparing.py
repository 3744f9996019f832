"""From a request to the call that does it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from base.errors import InputError, SettingError, unknown
from dashboard.library import Entry, Library
from dashboard.notes import Note, Request
from dashboard.work.kinds import WORKS, in_words
from dashboard.work.typed import read_typed
from scenarios.schema import Scenario
from studies.evaluations.forecasting import forecast
from studies.results.evaluation import Evaluation, Files
from studies.running.runner import run
from studies.storage.scenario import begun_scenario
from studies.twins.making import make_twins


class Pages(NamedTuple):
    """What draws the reports that go into a result's folder."""

    of_evaluation: Callable[[Evaluation], bytes]
    of_twins: Callable[[Evaluation], Files]


class Prepared(NamedTuple):
    title: str
    folder_name: str
    steps: str
    do: Callable[..., object]
    """Called with the keywords `out`, `progress` and `resume`."""
    request: Request | None = None


def prepared(request: Request, library: Library, pages: Pages) -> Prepared:
    """A request is data from a browser or a folder, so it can name no file and no code."""
    if not request.text and request.source:
        return _on_a_record(request, library, pages)
    if request.work not in WORKS:
        raise InputError(unknown("work", request.work, WORKS))
    work, scenario = WORKS[request.work], read_typed(request.text, library)
    options = read_options(request.work, request.options, scenario)
    options |= {"page": pages.of_evaluation} if work.has_a_report else {}
    if isinstance(cohort := scenario.resolved()["cohort"], dict) and "twins" in cohort:
        twins = library.named(cohort["twins"])
        request = request.model_copy(update={"source": twins.name, "source_id": twins.identity})
    name = scenario.name if request.work == "study" else f"{scenario.name} {request.work}"
    return Prepared(scenario.name, name, work.steps, partial(work.do, scenario, **options), request)


def read_options(work: str, given: dict[str, str], scenario: Scenario) -> dict[str, Any]:
    """A mistake's path is the name of its field."""
    options = {}
    for control in WORKS[work].controls:
        if text := given.get(name := f"{work}--{control.flag}", "").strip():
            try:
                options[control.keyword] = control.read(text)
                control.check(options[control.keyword], scenario)
            except ValueError as error:
                raise SettingError(f"{control.label}: {in_words(str(error))}", name) from None
    return options


def _on_a_record(request: Request, library: Library, pages: Pages) -> Prepared:
    entry = library.named(request.source)
    if (entry.kind, entry.identity) != ("record", request.source_id):
        raise InputError("the record that it was begun on is gone")
    table = entry.open().to_work_on(entry.title)
    if request.work == "twin":
        work = partial(make_twins, {entry.title.replace("/", " "): table}, pages=pages.of_twins)
        return Prepared(entry.title, f"twin {entry.title}", "twins", work, request)
    return Prepared(
        entry.title, f"forecasts {entry.title}", "fits", partial(forecast, table), request
    )


def can_resume(entry: Entry) -> bool:
    return entry.note.request is not None or entry.kind == "study"


def resumed(folder: Path, library: Library, pages: Pages) -> Prepared:
    """What was asked for in this folder, here or by `glycoloop run`."""
    if request := Note.of(folder).request:
        return prepared(request, library, pages)
    try:
        scenario = begun_scenario(folder, with_code=False)
    except InputError as error:
        raise InputError(f"{error} Use: glycoloop run {folder} --out {folder} --resume") from None
    if scenario is None:
        raise InputError("To finish it, give its command again with --resume.")
    return Prepared(scenario.name, folder.name, "runs", partial(run, scenario))
