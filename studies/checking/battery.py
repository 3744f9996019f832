"""The checks that any controller should pass."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from base.errors import InputError, PluginError
from base.kernels.arrays import Floats, Ints
from base.settings.units import CLOCK, MINUTES_PER_DAY
from scenarios.document import Document, ScenarioError
from scenarios.loader import load_scenario, validate
from scenarios.schema import Scenario
from sim.devices.daily_profile import DailyProfile
from sim.devices.pump import Pens
from sim.devices.sensors import IdealSensor
from studies.checking.bench import ROUNDING, Bench, steady_at
from studies.results.wording import SEES_THE_FUTURE

_WORLD: dict[str, Any] = {
    "duration": "1 d",
    "start": "06:00",
    "sensor": "dexcom-g6",
    "meals": [{"at": at, "at_sd": "20 min", "carbs": "0.7 g/kg"} for at in ("07:30", "12:00")],
}
_USUAL: dict[str, Any] = {
    "cohort": ["adult#001", "adolescent#004", "child#003"],
    "run_in": {"duration": "3 d"},
}
_KEPT = ("cohort", "overrides", "model", "substeps", "insulin", "pump", "run_in")
_LIVED_MIN = 600
_PERIODS_MIN = (1, 2, 3, 7, 10, 15)
_MOST_OFF_MGDL, _LEAST_FOLLOWED, _BLIND_SLACK = 20.0, 0.25, 1.03

Verdict = tuple[bool | None, str]


class Check(NamedTuple):
    arm: str
    name: str
    passed: bool | None
    """None where it does not apply."""
    is_required: bool
    """A failure is then an error. Any other is a finding."""
    detail: str


def check_controller(controller: object) -> pd.DataFrame:
    """Run the battery on a name, `file.py:Class`, a class, an arm, or each arm of a YAML file.

    A row per arm and check: whether it `passed` (None if it does not apply), whether that
    `is_required`, and the `detail`.
    """
    checks = [each for scenario in _scenarios(controller) for each in _run_battery(scenario)]
    return pd.DataFrame(checks).astype({"passed": object})


def _scenarios(controller: object) -> Iterator[Scenario]:
    if not (isinstance(controller, str | Path) and str(controller).endswith((".yaml", ".yml"))):
        name = controller if isinstance(controller, str) else "controller"
        try:
            scenario = load_scenario(_WORLD | _USUAL | {"arms": {name[-100:]: controller}})
        except ScenarioError as error:
            raise InputError(
                f"{error.problem}. For a layer, a program or options, give a scenario's YAML file"
            ) from None
        yield scenario
        return
    given = load_scenario(controller)
    resolved = given.resolved()
    for name, arm in resolved["arms"].items():
        own = {key: each for key, each in arm.items() if key not in ("with", "detector", "alarm")}
        changes = {key: each for key, each in arm.get("with", {}).items() if key in _KEPT}
        data: Mapping[str, Any] = {key: resolved[key] for key in _KEPT} | _WORLD
        document = Document(str(controller), {**data, "arms": {name: own | {"with": changes}}})
        yield validate(document, given.sources)


def _run_battery(scenario: Scenario) -> Iterator[Check]:
    ((arm, own),), count = scenario.arms.items(), len(scenario.patients)
    own.stack.built_in.require_installation()
    shown = arm + SEES_THE_FUTURE if own.stack.built_in.sees_the_future else arm
    rows = sorted({0, count // 2, count - 1})
    bench = Bench(scenario, arm, scenario.patients.take(rows), range(1 if rows[1:] else 3))
    for name, is_required, check in _CHECKS:
        try:
            passed, detail = check(bench)
        except PluginError as error:
            passed, detail = False, str(error)
        yield Check(shown, name, passed, is_required, detail)


def _alone_as_in_a_batch(bench: Bench) -> Verdict:
    rows, together = range(len(bench.lanes)), bench.run(until_min=_LIVED_MIN)
    turned = bench.run(rows[::-1], until_min=_LIVED_MIN)
    others = [(row, bench.run([row], until_min=_LIVED_MIN), 0, "alone") for row in rows]
    others += [(row, turned, rows[-1] - row, "in another order") for row in rows]
    found = [(*bench.difference(together, *own), how) for *own, how in others]  # type: ignore[arg-type]
    return _equal([(off, f"{how}, {where}") for off, where, how in found])


def _repeats(bench: Bench) -> Verdict:
    first, again = (bench.run(until_min=_LIVED_MIN) for _ in range(2))
    return _equal([bench.difference(first, row, again, row) for row in range(len(bench.lanes))])


def _equal(differences: list[tuple[float, str]]) -> Verdict:
    if where := next((where for off, where in differences if off > ROUNDING), None):
        return False, where
    return True, "to within rounding" if any(off for off, _ in differences) else "bit for bit"


def _schedule(bench: Bench, first: str, later: str, change_min: int) -> DailyProfile:
    """Each rate holds for half the day, so that swapping them keeps the day's mean."""
    change_min += bench.conditions.start_min
    times = (CLOCK.format((change_min + by) % MINUTES_PER_DAY) for by in (MINUTES_PER_DAY // 2, 0))
    return DailyProfile.model_validate({"basal": dict(zip(times, (first, later), strict=True))})


def _usual_u_h(bench: Bench) -> Floats:
    return bench.dictated(1, steady_at(0)).profile(bench.lanes).basal_u_h


def _follows_the_schedule(bench: Bench) -> Verdict:
    if isinstance(bench.conditions.pump, Pens):
        return None, "it is on pens"
    rising, falling = (
        bench.run(conditions=bench.dictated(360, steady_at(130), daily_profile=schedule))
        for schedule in (_schedule(bench, "50%", "150%", 180), _schedule(bench, "150%", "50%", 180))
    )
    early_u = falling.insulin_u(0, 180) - rising.insulin_u(0, 180)
    late_u = rising.insulin_u(180, 360) - falling.insulin_u(180, 360)
    share = float(np.min(np.minimum(early_u, late_u) / (3 * _usual_u_h(bench))))
    return share >= _LEAST_FOLLOWED, f"its insulin moves by {share:z.0%} of the schedule's change"


def _keeps_to_basal_when_blind(bench: Bench) -> Verdict:
    """After a high, and with no reading at all. On pens a whole day counts, to half a unit."""

    def lost_in_a_high(minutes: Ints) -> Floats:
        return np.where(minutes < 120, np.minimum(130 + 2.0 * minutes, 250), np.nan)

    if isinstance(bench.conditions.pump, Pens):
        day = bench.run(conditions=bench.dictated(MINUTES_PER_DAY, steady_at(np.nan)))
        shares = [(day.insulin_u(0, MINUTES_PER_DAY) - 0.5) / (24 * _usual_u_h(bench))]
    else:
        shares, lowered = [], _schedule(bench, "150%", "50%", 120)
        for levels_mgdl in (lost_in_a_high, steady_at(np.nan)):
            trial = bench.run(conditions=bench.dictated(330, levels_mgdl, daily_profile=lowered))
            hours_u = (trial.insulin_u(minute, minute + 60) for minute in (150, 210, 270))
            shares += [each / (0.5 * _usual_u_h(bench)) for each in hours_u]
    most = float(np.max(shares))
    return most <= _BLIND_SLACK, f"it gives up to {most:.0%} of the scheduled basal"


def _works_at_any_period(bench: Bench) -> Verdict:
    """On a sensor without error, so that nothing but the period differs."""

    def plasma_mgdl(period_min: int) -> Floats:
        sensor = IdealSensor.model_validate({"period": f"{period_min} min"})
        own = bench.conditions.model_copy(update={"sensor": sensor, "duration_min": _LIVED_MIN})
        try:
            trace = bench.run(conditions=own).trace
        except PluginError as error:
            raise PluginError(f"with readings every {period_min} min: {error}") from error
        grid_min = np.arange(0, _LIVED_MIN - 15, 5)
        return np.array([np.interp(grid_min, trace.minutes, own) for own in trace["plasma_mgdl"].T])

    usual_mgdl = plasma_mgdl(5)
    off_mgdl, period_min = max(
        (np.nanmean(np.abs(plasma_mgdl(each) - usual_mgdl), axis=1).max(), each)
        for each in _PERIODS_MIN
    )
    detail = f"at {period_min} min, glucose differs from that at 5 min by {off_mgdl:.0f} mg/dL"
    return bool(off_mgdl <= _MOST_OFF_MGDL), f"{detail} on average"


def _stops_in_a_deep_low(bench: Bench) -> Verdict:
    closes = bench.stack.traits.closes_the_loop
    if not (bench.steers_basal() if closes is None else closes):
        return None, "it does not close the loop"
    falling = bench.dictated(150, lambda minutes: np.maximum(130.0 - minutes, 45))
    given_u = float(bench.run(conditions=falling).insulin_u(100, 150).max())
    return given_u <= ROUNDING, f"it gives {given_u:.2f} U in 50 minutes at 45 mg/dL"


_CHECKS: tuple[tuple[str, bool, Callable[[Bench], Verdict]], ...] = (
    ("a patient alone equals that patient in a batch", True, _alone_as_in_a_batch),
    ("a repeat is equal", True, _repeats),
    ("it follows the schedule", False, _follows_the_schedule),
    ("without readings it gives no more than basal", False, _keeps_to_basal_when_blind),
    ("it works at sensor periods of 1 to 15 minutes", False, _works_at_any_period),
    ("it stops insulin in a deep low", False, _stops_in_a_deep_low),
)
