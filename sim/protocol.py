"""What a controller is, and all that it may know. Every array has one value per lane."""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import ExitStack
from copy import deepcopy
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from base.kernels.arrays import Bools, Floats, Ints
from base.settings.plugins import Plugin
from base.settings.units import MINUTES_PER_DAY
from sim.history import STEP_MIN, History, Weights

STALE_AFTER_MIN = 20
"""Built-in controllers treat a reading of this age as missing."""


_Learned = TypeVar("_Learned")


class Profile(NamedTuple):
    """The therapy settings entered into the device."""

    basal_u_h: Floats
    carb_ratio_g_u: Floats
    correction_mgdl_u: Floats
    daily_insulin_u: Floats
    weight_kg: Floats
    age_years: Floats

    def plausible_correction_mgdl_u(self, rule: float = 1700) -> Floats:
        """A table's factor is held to the rule, since the public patients' are about twice as
        strong. One that the user has stated stands, and a percentage or an error acts on top."""
        return np.maximum(self.correction_mgdl_u, self.rule_share() * (rule / self.daily_insulin_u))

    def rule_share(self) -> Floats | float:
        """What the user has made of a factor that comes by a rule: 1 if nothing, and 0 where they
        have stated one in its place."""
        return 1.0

    def with_rule_share(self, share: Floats | float) -> "Profile":
        """It is no field, since programs unpack a profile into six."""
        if np.all(share == 1):
            return Profile(*self)
        changed = _Changed(*self)
        changed.share = share
        return changed

    def lane(self, index: int | slice) -> "Profile":
        """One patient's profile, with a plain number in each field; or that of some lanes."""
        own, share = Profile._make(column[index] for column in self), self.rule_share()
        return own.with_rule_share(share[index] if isinstance(share, np.ndarray) else share)


class _Changed(Profile):
    share: Floats | float = 1.0

    def rule_share(self) -> Floats | float:
        return self.share


class Segment(NamedTuple):
    """The settings from one time of day until the next segment."""

    from_min: int
    profile: Profile
    target_mgdl: float | None = None


class Schedule(tuple[Segment, ...]):
    """A day's segments in order, the first from midnight."""

    def at(self, clock_min: int) -> Segment:
        minute_of_day = clock_min % MINUTES_PER_DAY
        return self[bisect_right(self, minute_of_day, key=attrgetter("from_min")) - 1]

    def by_minute(self, start_min: int) -> Ints:
        """The place of the segment in force, for each minute of a day that starts then."""
        clock_min = (start_min + np.arange(MINUTES_PER_DAY)) % MINUTES_PER_DAY
        return np.searchsorted([each.from_min for each in self], clock_min, "right") - 1

    def lane(self, index: int | slice) -> "Schedule":
        return Schedule(each._replace(profile=each.profile.lane(index)) for each in self)


class PumpLimits(NamedTuple):
    increment_u: float
    max_basal_u_h: float
    max_bolus_u: float


class Learner(Protocol):
    def __call__(self, key: Hashable, fit: Callable[[History, Profile], Weights]) -> Weights:
        """Apply `fit` to each patient's run-in; the results are stacked with the lane axis last.

        The work is done once per patient and `key`, and shared by the replicates, and by the arms
        that have the same class with the same options.
        """


class Past(Protocol):
    """One patient's run-in, as their device knows it."""

    @property
    def profile(self) -> Profile: ...

    @property
    def schedule(self) -> Schedule:
        """The settings by time of day that were followed in it. Empty if none is known."""

    def history(self, under: Plugin | None = None) -> History:
        """In usual care; or as many further days, on the controller `under`."""

    def learn(self, key: Hashable, fit: Callable[["Past"], _Learned]) -> _Learned:
        """Once per patient and `key`."""

    def learn_from_strangers(
        self, key: Hashable, fit: Callable[[Sequence["Past"]], _Learned]
    ) -> _Learned:
        """Once per `key`, from generated people in the same conditions. None is in the study."""


class Regimen(NamedTuple):
    """A long-acting injection that some lanes had daily before the start."""

    lanes: int | slice
    dose_u: Floats | float
    at_min: int
    insulin: str | None


@dataclass
class Requests:
    """What a controller has asked of its run as it started, from within any wrapper."""

    built_ins: list[Any] = field(default_factory=list)
    regimens: list[Regimen] = field(default_factory=list)
    endings: list[Callable[[], object]] = field(default_factory=list)
    future: Any = None
    """The truth, which only an arm that is marked as an oracle is given."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "Requests":
        """A fork must not end what its original has started."""
        return Requests(regimens=deepcopy(self.regimens, memo))

    def end(self) -> None:
        """The latest first, and each even if another fails."""
        with ExitStack() as waiting:
            while self.endings:
                waiting.callback(self.endings.pop(0))


@dataclass(frozen=True)
class Setup:
    """What a controller is told before the first minute."""

    lanes: int
    duration_min: int
    sensor_period_min: int
    profile: Profile
    pump: PumpLimits
    learn: Learner
    pasts: Sequence[Past] = ()
    """Each lane's run-in, for learning what is no dict of equal arrays."""
    insulin: str = "standard"
    """The rapid insulin in use: `standard`, `fiasp` or `lyumjev`."""
    start_min: int = 0
    """The time of day at minute 0."""
    schedule: Schedule = Schedule()  # noqa: RUF009
    """The settings by time of day, if they vary. `profile` then holds the day's means."""

    period_min: int | None = None
    """The time between regular decisions. None in a setup that was made by hand."""
    _requests: Requests = field(default_factory=Requests, repr=False, compare=False)
    _own_lanes: int | slice = field(default_factory=lambda: slice(None), repr=False)

    def profile_at(self, minute: int) -> Profile:
        """The settings in force at this minute of the run."""
        return self.schedule.at(self.start_min + minute).profile if self.schedule else self.profile

    def target_at(self, minute: int, usual_mgdl: float) -> float:
        """The scenario's target for this minute of the run, or else the controller's usual one."""
        if not self.schedule:
            return usual_mgdl
        return self.schedule.at(self.start_min + minute).target_mgdl or usual_mgdl

    def start_on_long_acting(
        self, dose_u: Floats | float, at_min: int, insulin: str | None = None
    ) -> None:
        """Say that this dose was injected at this time of day on the days before the start, so
        that the run begins with what is left of those. `insulin` replaces the scenario's kind."""
        self._requests.regimens.append(Regimen(self._own_lanes, dose_u, at_min, insulin))

    def at_end(self, release: Callable[[], object]) -> None:
        """Have this called when the batch's run ends, for whatever reason."""
        self._requests.endings.append(release)

    def of_lanes(self, index: int | slice, **changes: Any) -> "Setup":
        profile, schedule = self.profile.lane(index), self.schedule.lane(index)
        before = self._own_lanes if isinstance(self._own_lanes, slice) else slice(None)
        first = before.start or 0
        own = (
            slice(first + (index.start or 0), first + (index.stop or self.lanes))
            if isinstance(index, slice)
            else first + index
        )
        return replace(self, profile=profile, schedule=schedule, _own_lanes=own, **changes)


@dataclass(frozen=True)
class Observation:
    """What the device knows at a decision. Amounts are those since the previous decision."""

    minute: int
    cgm_mgdl: Floats
    """The newest reading."""
    cgm_age_min: Floats
    """Minutes since that reading."""
    announced_g: Floats
    basal_u: Floats
    """What the pump believes it delivered: it does not notice an occlusion or a weak site."""
    bolus_u: Floats
    exercise_pct: Floats
    """The intensity of announced exercise, from its announcement to its end."""
    hr_bpm: Floats
    """NaN in a dropout, or with the ECG off."""
    qtc_ms: Floats
    alarm: Bools
    """Where the arm's detector now signals hypoglycaemia."""
    meter_mgdl: Floats | None = None
    """The finger-stick that a woken patient has just entered. NaN, or None for all, if none."""
    start_min: int = 0
    """The time of day at minute 0."""
    due: Bools | None = None
    """At an extra decision, the lanes that have just announced something; otherwise None. The
    others show no amounts now, and keep their basal rate."""

    @property
    def minute_of_day(self) -> int:
        return (self.minute + self.start_min) % MINUTES_PER_DAY

    def recent_cgm_mgdl(self, younger_than_min: int = STEP_MIN) -> Floats:
        """The newest reading, or NaN where it is too old."""
        return np.where(self.cgm_age_min < younger_than_min, self.cgm_mgdl, np.nan)

    def as_row(self) -> History:
        """One row of a history, if decisions are five minutes apart."""
        clock = np.full(len(self.cgm_mgdl), float(self.minute_of_day))
        return History(self.recent_cgm_mgdl(), self.announced_g, self.bolus_u, self.basal_u, clock)


@dataclass(frozen=True)
class Dose:
    """An order to the pump. One number stands for all lanes."""

    basal_u_h: Floats | float
    """The whole basal rate, held until the next decision."""
    bolus_u: Floats | float = 0.0
    """Given once, over this minute."""
    fallback: Bools | None = None
    """The lanes in which the controller's method failed and a safe dose stands in; counted."""
    forecast_mgdl: Floats | None = None
    """The glucose it expects in 30 minutes; kept in the trace."""
    on_basal_mgdl: Floats | None = None
    """Shaped (2, lanes): the readings forecast for 30 and 60 minutes, were basal to continue."""
    predictor_share_pct: Floats | None = None
    """How much of a predictor's disagreement with the controller's own model was followed."""
    glucagon_ug: Floats | float | None = None
    """Given once, by a pump of its own that no fault touches."""
    long_acting_u: Floats | float | None = None
    """Injected once, and released over the next day or two, on top of `basal_u_h`."""
    advise_carbs_g: Floats | float | None = None
    """Food that the person is told to eat now, and eats as rescue."""
    log: Mapping[str, Any] | None = None
    """Numbers of the controller's own. Each becomes the trace's column `log_NAME`."""


class Controller(Protocol):
    """Settings live on the object, and whatever changes during a run lives in the state.

    It may say more of itself in an attribute `traits`: see `Traits`.
    """

    def start(self, setup: Setup) -> Any:
        """Return the state for a new batch."""

    def decide(self, seen: Observation, state: Any) -> Dose:
        """Order insulin, updating `state` in place."""


class Layer(Protocol):
    """A step after a controller. It is asked whenever that is, and sees what that sees."""

    def start(self, setup: Setup) -> Any:
        """Return the state for a new batch."""

    def adjust(self, seen: Observation, dose: Dose, state: Any) -> Dose:
        """Return the order that is to stand. Any field that it leaves at None stays as it was."""
