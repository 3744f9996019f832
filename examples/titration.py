"""Weekly titration of a long-acting insulin on fasting finger-sticks. See titration.yaml."""

from dataclasses import dataclass, field
from statistics import median

from glycoloop import Dose, Observation, Setup, Traits

_INJECTED_AT_MIN, _FASTING_MIN, _WEEK_MIN = 22 * 60, range(5 * 60, 7 * 60 + 1), 7 * 24 * 60


@dataclass
class Diary:
    setup: Setup
    dose_u: float
    fasting_mgdl: list[float] = field(default_factory=list)


class WeeklyTitration:
    """After a week with a low morning the dose falls a step; if most were high, it rises."""

    traits = Traits(period_min=5, per_patient=True, needs_pens=True, closes_the_loop=False)

    def __init__(
        self, step_share: float = 0.1, high_mgdl: float = 150, low_mgdl: float = 100
    ) -> None:
        self.step_share, self.high_mgdl, self.low_mgdl = step_share, high_mgdl, low_mgdl

    def start(self, setup: Setup) -> Diary:
        dose_u = round(48 * setup.profile.basal_u_h) / 2
        setup.start_on_long_acting(dose_u, _INJECTED_AT_MIN)
        return Diary(setup, dose_u)

    def decide(self, seen: Observation, diary: Diary) -> Dose:
        if seen.cgm_age_min < 5 and seen.minute_of_day in _FASTING_MIN:
            diary.fasting_mgdl.append(seen.cgm_mgdl)
        if seen.minute % _WEEK_MIN == 0 and diary.fasting_mgdl:
            step_u = max(round(2 * self.step_share * diary.dose_u) / 2, 0.5 * bool(self.step_share))
            if min(diary.fasting_mgdl) < self.low_mgdl:
                diary.dose_u = max(diary.dose_u - step_u, 0)
            elif median(diary.fasting_mgdl) > self.high_mgdl:
                diary.dose_u += step_u
            diary.fasting_mgdl.clear()
        injects = (seen.minute_of_day - _INJECTED_AT_MIN) % (24 * 60) < 5
        return Dose(
            0.0,
            bolus_u=seen.announced_g / diary.setup.profile_at(seen.minute).carb_ratio_g_u,
            long_acting_u=diary.dose_u if injects else 0.0,
            log={"daily_dose_u": diary.dose_u},
        )
