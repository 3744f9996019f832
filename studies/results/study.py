"""A finished study, in memory or in a folder."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from base.errors import InputError, unknown
from base.settings.importing import is_ours
from base.settings.plugins import installed
from base.settings.units import CLOCK, DURATION, MINUTES_PER_DAY
from scenarios.outcomes import OF_WHOLE_RUNS, judged_outcome
from scenarios.scoring import Scoring
from scenarios.sweeps import Sweeps
from sim.bodies.parameters import GROUPS
from sim.trace import OCCASIONAL
from studies.outcomes.comparison import arm_means, compare, few_readings, independent
from studies.outcomes.rates import rates
from studies.outcomes.scoring import LANE_COLUMNS, OF_A_RUN, SIGNALS
from studies.results.twin_wording import OF_TWINS
from studies.results.wording import Wording
from studies.storage.folder import require_as_written
from studies.storage.manifest import scenario_of
from studies.storage.traces import widened

if TYPE_CHECKING:
    from controllers.mpc.explanation import Explanation
    from records.ecg.files import Waveform
    from scenarios.schema import Scenario
    from studies.simulating.batch import Batch

_NOT_BY_WINDOW = ("_day", "wakings", "fallbacks", *OF_WHOLE_RUNS)


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """The result of running a scenario."""

    manifest: dict[str, Any]
    """The format version, the package versions and the resolved scenario."""
    views: pd.DataFrame
    """The outcomes of every run on every `signal` and in every `window`."""
    folder: Path | None
    _traces: pa.Table | Path | None
    _scenario: "Scenario | None" = None  # of a study that was never stored

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self.arms)} arms, {len(self.patients)} patients>"

    @cached_property
    def scenario(self) -> dict[str, Any]:
        """The scenario with every default filled in."""
        return scenario_of(self.manifest)

    @property
    def stated(self) -> dict[str, Any]:
        """The scenario without its defaults, as in `scenario.yaml`; of an older study, whole."""
        return self.manifest.get("stated", self.scenario)

    @cached_property
    def sweeps(self) -> Sweeps:
        """By arm: the `base` that a sweep made it from, and its swept `values`."""
        return Sweeps.of(self.scenario["arms"])

    @property
    def name(self) -> str:
        return self.scenario["name"]

    @property
    def arms(self) -> list[str]:
        """The first is the reference."""
        return list(self.scenario["arms"])

    @property
    def duration_min(self) -> int:
        return int(DURATION.parse(self.scenario["duration"]))

    @property
    def start_min(self) -> int:
        """The time of day at minute 0."""
        return int(CLOCK.parse(self.scenario.get("start", "00:00")))

    @property
    def is_of_twins(self) -> bool:
        return isinstance(self.scenario["cohort"], dict) and "twins" in self.scenario["cohort"]

    @property
    def wording(self) -> Wording:
        return OF_TWINS if self.is_of_twins else Wording()

    @cached_property
    def scoring(self) -> Scoring:
        return Scoring.model_validate(self.scenario["outcomes"])

    @property
    def scores_whole_days(self) -> bool:
        return (self.duration_min - self.scoring.from_min) % MINUTES_PER_DAY == 0

    def scored_from_min(self, patient: str) -> int:
        """The warm-up, or a twin's days that were kept for learning."""
        return self.manifest.get("scored_from_min", {}).get(patient, self.scoring.from_min)

    @property
    def warnings(self) -> list[str]:
        """What the run said of its scenario, and of how it repeated an earlier study."""
        return list(self.manifest.get("warnings", []))

    @property
    def oracles(self) -> list[str]:
        """The arms that see the future, as no device can."""
        return list(self.manifest.get("oracles", []))

    @cached_property
    def explaining(self) -> list[str]:
        """The arms whose controllers can explain their doses."""
        if "explaining" in self.manifest:
            return list(self.manifest["explaining"])
        ours = {
            name: point for name, point in installed("controller").items() if is_ours(point.module)
        }
        names = {arm: own["controller"] for arm, own in self.scenario["arms"].items()}
        return [
            arm
            for arm, name in names.items()
            if name in ours and ours[name].load().usual_traits.explains
        ]

    @cached_property
    def patients(self) -> list[str]:
        return self.views["patient"].unique().tolist()

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row per run, as in `outcomes.csv`: all hours, the night as `night_...`, and so on."""
        table = self.select()
        names = [name for name in self.scoring.outcomes if not name.endswith(_NOT_BY_WINDOW)]
        for window in ("night", *self.scoring.windows):
            titles = {name: f"{window}_{name}" for name in names}
            titles = {k: f"{window}_window_{k}" if v in table else v for k, v in titles.items()}
            table = table.join(self.select(window=window)[names].rename(columns=titles))
        return self.with_swept_values(table)

    @property
    def comparison(self) -> pd.DataFrame:
        """Each arm against the reference, as in `comparison.csv`."""
        return self.compare()

    @property
    def traces(self) -> pd.DataFrame:
        """Every trace. In a large study, `trace` reads one patient alone."""
        return self._read_traces(self.patients, None, None)

    def select(
        self, *, signal: str | None = None, window: str = "all", group: str | None = None
    ) -> pd.DataFrame:
        """A row per run, on `plasma` or `cgm`, in `all` hours, `day`, `night` or a window."""
        views = self.views
        signal = signal or self.scenario["outcomes"]["signal"]
        _require("signal", signal, SIGNALS)
        _require("window", window, self.scoring.every_window)
        chosen = (views["signal"] == signal) & (views["window"] == window)
        if group is not None:
            group = GROUPS.get(group, group)
            if group in GROUPS.values() and not (views["group"] == group).any():
                raise InputError(f"this study has nobody in the group '{group}'")
            _require("group", group, views["group"].unique())
            chosen &= views["group"] == group
        return views.loc[chosen, [*LANE_COLUMNS, *self.scoring.outcomes, *OF_A_RUN]].reset_index(
            drop=True
        )

    def summary(self, **view: Any) -> pd.DataFrame:
        """Each arm's mean over patients, with the average ones. Takes the keywords of `select`."""
        means = arm_means(self.select(**view))
        return means.assign(oracle=means.index.isin(self.oracles)) if self.oracles else means

    def compare(
        self, reference: str | None = None, *, primary: str | None = None, **view: Any
    ) -> pd.DataFrame:
        """Paired differences with 95% intervals. Takes the keywords of `select`.

        Swept arms are compared within each condition, unless `reference` names one variant.
        `primary` replaces the scenario's primary outcome.
        """
        against, scoring = self.judging(reference, primary)
        runs = self.select(**view)
        table = compare(runs, against, scoring, oracles=self.oracles)
        on_sensor = (view.get("signal") or scoring.signal) == "cgm"
        few = (few_readings(independent(runs)) > 0) & on_sensor
        marked = table["arm"].isin(few.index[few]) | table["reference"].isin(few.index[few])
        table.loc[marked & table["margin"].notna(), "non_inferior"] = False
        return self.with_swept_values(table.assign(few_readings=marked))

    def judging(self, reference: str | None, primary: str | None) -> tuple[dict[str, str], Scoring]:
        """Each arm's reference, and the scoring with this primary outcome."""
        _require("arm", reference or self.arms[0], dict.fromkeys([*self.arms, *self.sweeps.bases]))
        try:
            primary = judged_outcome(primary or self.scoring.primary, self.scoring.outcomes)
        except ValueError as error:
            raise InputError(str(error)) from None
        return self.sweeps.references(reference), self.scoring.model_copy(
            update={"primary": primary}
        )

    def rates(self, **view: Any) -> pd.DataFrame:
        """Events per patient-year, and runs under 40 or over 600 mg/dL, with exact 95% intervals.

        Takes the keywords of `select`, and leaves out the average patients.
        """
        return self.with_swept_values(rates(independent(self.select(**view))))

    def with_swept_values(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of arms, with `swept_from` and a column for each swept setting; and with
        `oracle`, if any arm is one."""
        if self.oracles:
            table = table.assign(oracle=table["arm"].isin(self.oracles))
        if not self.sweeps.paths:
            return table
        rows = {arm: {"swept_from": base, **values} for arm, (base, values) in self.sweeps.items()}
        columns = pd.DataFrame.from_dict(rows, "index")
        columns = columns.rename(columns={name: f"{name}_swept" for name in table})
        return table.join(columns, on="arm")

    def trace(self, patient: str, replicate: int = 0) -> pd.DataFrame:
        """One patient's trace in every arm."""
        _require("patient", patient, self.patients)
        _require("replicate", str(replicate), map(str, range(self.scenario["replicates"])))
        where = (ds.field("patient") == patient) & (ds.field("replicate") == replicate)
        return self._read_traces([patient], where, None)

    def traces_of(self, patients: list[str], columns: list[str] | None = None) -> pd.DataFrame:
        """Some patients' traces in every arm and replicate, with only these columns if given."""
        for patient in patients:
            _require("patient", patient, self.patients)
        return self._read_traces(patients, ds.field("patient").isin(patients), columns)

    def ecg(
        self,
        patient: str,
        minute: float = 0,
        duration_s: float = 30,
        *,
        arm: str | None = None,
        replicate: int = 0,
        rate_hz: float = 500,
    ) -> "Waveform":
        """The synthetic ECG of one run from `minute` on. The same call gives the same samples."""
        from studies.simulating.ecg import synthesise

        _require("arm", arm or self.arms[0], self.arms)
        trace = self.trace(patient, replicate)
        own = trace[trace["arm"] == (arm or self.arms[0])]
        return synthesise(
            own, self.scenario["seed"], self.duration_min, 60 * minute, duration_s, rate_hz
        )

    def explain(
        self,
        patient: str,
        minute: int,
        *,
        arm: str | None = None,
        replicate: int = 0,
        with_code: bool = True,
    ) -> "Explanation":
        """Why a controller dosed as it did at its last decision up to `minute`.

        The run is simulated again for this, plug-ins included; without `with_code`, a stored arm
        that needs plug-in files is refused instead. `arm` defaults to the first that can explain.
        """
        from studies.simulating.replay import explain_again

        if not self.explaining:
            raise InputError("no arm of this study has a controller that explains, as the MPC does")
        _require("arm that explains", arm := arm or self.explaining[0], self.explaining)
        if not 0 <= minute < self.duration_min:
            raise InputError(
                f"minute {minute} is outside the run, which lasts {self.duration_min} minutes"
            )
        plasma_mgdl = self.trace(patient, replicate).query("arm == @arm")["plasma_mgdl"].to_numpy()
        _, lane = _run_alone(self, patient, arm, replicate, with_code)
        if found := explain_again(lane, arm, minute, plasma_mgdl):
            return found
        raise InputError(
            "this run no longer comes out as it was stored, so its decisions cannot be explained; "
            f"it was made with glycoloop {self.manifest['versions']['glycoloop']}"
        )

    def settings(
        self, patient: str, *, arm: str | None = None, with_code: bool = True
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The therapy in a patient's device by time of day, and the parameters of their body.

        They are worked out again from the scenario; `with_code` is as for `explain`.
        """
        from studies.results.settings import settings_of

        _require("patient", patient, self.patients)
        _require("arm", arm := arm or self.arms[0], self.arms)
        return settings_of(*_run_alone(self, patient, arm, 0, with_code), arm)

    def _read_traces(
        self, patients: list[str], where: ds.Expression | None, columns: list[str] | None
    ) -> pd.DataFrame:
        source: Any = self._traces
        if source is None:
            raise InputError("this study kept no traces: its scenario has `traces: false`")
        if isinstance(source, Path):
            parts = zip(self.manifest["parts"], self.manifest["chunks"], strict=True)
            wanted = pd.Index(self.patients).isin(patients)
            source = [
                require_as_written(source.parent, self.manifest, f"traces/{PurePath(name).name}")
                for name, chunk in parts
                if wanted[slice(*chunk)].any()
            ]
        with_patient = None if columns is None else list(dict.fromkeys([*columns, "patient"]))
        try:
            whole = ds.dataset(source)
            if further := self.manifest.get("further_columns"):  # which some parts may lack
                whole = ds.dataset(source, widened(whole.schema.empty_table(), further).schema)
            table = whole.to_table(with_patient, filter=where)
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"the traces in {self.folder} are damaged: {error}") from error
        # With patients outermost, the rows are in the same order however the study was cut up.
        order = pc.sort_indices(pc.index_in(table["patient"], pa.array(self.patients)))
        found = table.select(columns or table.column_names).take(order).to_pandas()
        for name in found.columns.intersection(OCCASIONAL):
            found[name] = found[name].fillna(0.0)
        found.attrs["start_min"] = self.start_min
        return found


@lru_cache(maxsize=4)
def _run_alone(
    study: Study, patient: str, arm: str, replicate: int, with_code: bool
) -> tuple["Scenario", "Batch"]:
    """Kept, so that another moment of the same run needs no new titration, run-in or training."""
    from studies.simulating.replay import alone
    from studies.storage.scenario import stored_scenario

    folder = study.folder
    scenario = stored_scenario(folder, with_code=with_code, arm=arm) if folder else study._scenario
    assert scenario
    return scenario, alone(scenario, patient, replicate)


def _require(kind: str, value: str, valid: Any) -> None:
    choices = list(valid)
    if value not in choices:
        raise InputError(unknown(kind, value, choices))
