"""`worst-case`: the run that goes lowest or highest, as a short scenario."""

import os
import warnings
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import pandas as pd

from base.errors import StudyWarning
from base.files.writing import anchored, to_csv
from base.settings.sources import stored_name
from scenarios.loader import Source
from scenarios.schema import Scenario
from scenarios.writing import as_yaml
from studies.results.evaluation import Evaluation, Files
from studies.results.provenance import Readings
from studies.running.evaluating import Evaluating
from studies.running.matching.search import matched
from studies.running.runner import Progress, cautions_of, read_scenario
from studies.running.workers import open_pool
from studies.safety.arms import chosen_arms, with_arms
from studies.safety.identity import identity
from studies.safety.pairs import shown_columns
from studies.safety.posting import Posted
from studies.safety.probing import Probe, arm_at
from studies.safety.ranges import Range, Ranges
from studies.safety.searching import Plan, Search
from studies.safety.shortening import SAME_WITHIN_MGDL, Shortening, Shown, for_one, on_its_own
from studies.safety.varying import ranges_by_arm

_POINT_S = 0.04  # for each day
_ABOUT = """\
# Plasma glucose reaches {:.1f} mg/dL at minute {}.
# To see it again: glycoloop run {} --out ANOTHER
"""


def find_worst_case(
    scenario: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    vary: Ranges | None = None,
    arms: str | Sequence[str] | None = None,
    highest: bool = False,
    runs: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    page: Callable[[Evaluation], bytes] | None = None,
) -> Evaluation:
    folder, whole, sign = anchored(out), read_scenario(scenario), -1 if highest else 1
    chosen = chosen_arms(whole, arms)
    ranges, cautions = ranges_by_arm(with_arms(whole, chosen), vary or {})
    people = whole.patient_count, whole.replicates
    plans = {arm: Plan.within(len(own), *people, runs) for arm, own in ranges.items()}
    for each in (cautions := [*cautions_of(whole), *cautions]):
        warnings.warn(each, StudyWarning, stacklevel=3)

    def work(_: Evaluating) -> tuple[Evaluation, Files]:
        ready = with_arms(matched(whole, workers, scheduler), chosen)
        manifest = identity("worst-case", ready) | {"highest": highest}
        manifest["ranges"] = {k.key: [k.at(0), k.at(1)] for own in ranges.values() for k in own}
        probes = _searched(ready, ranges, plans, sign, (workers, scheduler), progress)
        short = {each.arm: _shortened(each) for each in probes}
        later = [problem for each in probes for problem in _cautions(each, short[each.arm])]
        for problem in later:
            warnings.warn(problem, StudyWarning, stacklevel=2)
        found, files = _result(probes, short, manifest | {"warnings": [*cautions, *later]})
        return found, files | ({"report.html": page(found)} if page and out else {})

    return Evaluating(folder, overwrite).run(work)


def _searched(
    scenario: Scenario,
    ranges: dict[str, list[Range]],
    plans: dict[str, Plan],
    sign: int,
    sharing: tuple[int | None, str | None],
    progress: Progress | None,
) -> list[Probe]:
    people, probes, done = (scenario.patient_count, scenario.replicates), [], 0
    ends = list(accumulate(plan.runs(*people) for plan in plans.values()))

    def count(runs: int) -> None:
        nonlocal done
        done = min(done + runs, ends[-1])
        if progress:
            progress(done, ends[-1])

    work_s = _POINT_S * sum(map(sum, plans.values())) * scenario.duration_min / 1440
    with open_pool(*sharing, 0 if scenario.sources.classes else work_s) as pool:
        posted = Posted.of(scenario, pool)
        for (arm, own), end in zip(ranges.items(), ends, strict=True):
            probes.append(probe := Probe(scenario, arm, own, sign, pool, posted, count))
            Search(probe, len(own), people[0], scenario.seed).run(plans[arm])
            count(end - done)
    return probes


def _worst_run(probe: Probe) -> "pd.Series[Any]":
    runs = probe.runs
    return runs.iloc[int((probe.sign * runs["plasma_mgdl"]).argmin())]


def _shortened(probe: Probe) -> Shortening:
    run, scenario = _worst_run(probe), probe.scenario
    arm = arm_at(scenario, probe.arm, {each.key: run[each.key] for each in probe.ranges})
    data = on_its_own(scenario, probe.arm, arm)
    data = for_one(data, scenario, run["patient"], int(run["replicate"]))
    short = Shortening(Shown.of(data, scenario.sources, probe.sign), probe.sign)
    short.run()
    return short


def _cautions(probe: Probe, short: Shortening) -> list[str]:
    found, runs = [], probe.runs
    if probe.refusals:
        found.append(f"some values could not go together, and were left out: {probe.refusals[0]}")
    if probe.ranges and runs.groupby(["patient", "replicate"])["plasma_mgdl"].nunique().max() == 1:
        found.append(f"with '{probe.arm}', no varied key changed how far any run went")
    level_mgdl = _worst_run(probe)["plasma_mgdl"]
    if probe.sign * (short.shown.level_mgdl - level_mgdl) > SAME_WITHIN_MGDL:
        found.append(
            f"with '{probe.arm}' the search found {level_mgdl:.1f} mg/dL, which that run alone "
            "does not show again; `glycoloop check-controller` tells if a controller repeats itself"
        )
    return found


def _result(
    probes: list[Probe], short: dict[str, Shortening], manifest: dict[str, Any]
) -> tuple[Evaluation, Files]:
    """The worst arm comes first, unless it sees the future."""
    sign, sources, rows, traces = probes[0].sign, probes[0].scenario.sources, [], []
    probes = sorted(
        probes, key=lambda k: (k.arm in manifest["oracles"], sign * short[k.arm].shown.level_mgdl)
    )
    files, cases = Files(), {}
    for place, probe in enumerate(probes, start=1):
        (data, scenario, trace, lane, level_mgdl, minute) = short[probe.arm].shown
        run, name = _worst_run(probe), f"worst-{place}.yaml" if place > 1 else "worst.yaml"
        files[name] = (_ABOUT.format(level_mgdl, minute, name) + as_yaml(data)).encode()
        rows.append(
            {"arm": probe.arm, "file": name, "plasma_mgdl": level_mgdl, "minute": minute}
            | {"patient": scenario.patients.names[lane // scenario.replicates]}
            | {"replicate": lane % scenario.replicates, "searched_mgdl": run["plasma_mgdl"]}
            | {"runs": len(probe.runs), "oracle": probe.arm in manifest["oracles"]}
            | {each.key: str(run[each.key]) for each in probe.ranges}
        )
        traces.append(pd.DataFrame({"arm": probe.arm} | shown_columns(trace, lane)))
        cases[probe.arm] = {"scenario": data, "start_min": scenario.start_min}
        cases[probe.arm] |= {"removed": short[probe.arm].removed}
    readings = Readings(sources)
    readings.note(sources.opened())
    kept = sources.files | readings.late()
    files |= {f"sources/{stored_name(name, content)}": content for name, content in kept.items()}
    manifest |= {"cases": cases, "sources": sources.stored(), "classes": sources.kept_classes}
    searched = pd.concat([each.runs for each in probes], ignore_index=True)
    searched = searched.astype(dict.fromkeys(manifest["ranges"], "str"))
    found = Evaluation(
        manifest | readings.describe(), pd.DataFrame(rows), pd.concat(traces), searched
    )
    return found, files | {"searched.csv": to_csv(searched)}
